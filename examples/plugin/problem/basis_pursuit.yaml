_target_: basis_pursuit.generate
label: basis pursuit
options:
  measured: 0.5  # measurements for each entry of the signal
  nonzero: 0.1   # the share of its entries that are not zero
size_step: 2
paper:  # Algorithm 2's settings on this family
  schedule: {start: 50, step: 50}
  t: 9.2
  mu: 1.0
