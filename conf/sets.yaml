# @package profile.common.sets
# The public collections, in every profile. Their files are listed in adacone_bench/data/manifest.csv.
#   whole: how many files the original collection has; absent where ours are picked from no fixed number
#   tuned: whether our defaults were tuned on it
#   rivals, accuracies, relax_integers, time_limit: used unless the command line or the profile gives them
netlib:
  label: Netlib LPs
  credit: the Netlib collection, kept by David M. Gay
  whole: 98
  tuned: true
  accuracies: [1.0e-8]
  rivals: &lp [highs, highs_ipx, highs_hipo, piqp, clarabel, mosek, mosek_interior]
netlib-infeasible:
  label: infeasible Netlib LPs
  credit: John W. Chinneck
  whole: 29
  tuned: true
  accuracies: [1.0e-8]
  rivals: *lp
lp-large:
  label: large sparse LPs
  credit: >-
    the Kennington problems; the collections of Csaba Mészáros and Hans Mittelmann; MIPLIB 3 and 2017;
    JuMP's open energy modelling benchmarks
  tuned: true
  accuracies: [1.0e-8]
  rivals: [highs, highs_ipx, highs_hipo, piqp, mosek, mosek_interior]
  time_limit: 15
  relax_integers: true
qp:
  label: Maros–Mészáros QPs
  credit: István Maros and Csaba Mészáros
  whole: 138
  tuned: true
  accuracies: [1.0e-8]
  rivals: [piqp, clarabel, osqp, daqp, qoco, moreau, mosek]
socp:
  label: CBLIB SOCPs
  credit: CBLIB, at the Zuse Institute Berlin; the 7th DIMACS Challenge, by Pataki and Schmieta
  tuned: true
  accuracies: [1.0e-7]
  rivals: &socp [clarabel, qoco, moreau, scs, mosek]
  time_limit: 10
socp-relaxed:
  label: relaxed integer SOCPs
  credit: &cblib CBLIB, at the Zuse Institute Berlin
  tuned: true
  accuracies: [1.0e-7]
  rivals: *socp
  relax_integers: true
socp-integer:
  label: small relaxed integer SOCPs
  credit: *cblib
  tuned: false
  accuracies: [1.0e-7]
  rivals: *socp
  relax_integers: true
exponential:
  label: exponential cones
  credit: *cblib
  tuned: true
  accuracies: [1.0e-8]
  rivals: &nonsymmetric [clarabel, moreau, mosek]
power:
  label: power cones
  credit: *cblib
  tuned: true
  accuracies: [1.0e-8]
  rivals: *nonsymmetric
sdp:
  label: SDPLIB
  credit: &sdplib SDPLIB 1.2, by Brian Borchers
  whole: 92
  tuned: true
  accuracies: [1.0e-7]
  rivals: [csdp, sdpa, clarabel, scs, mosek]
  time_limit: 5
sdp-large:
  label: larger SDPLIB files
  credit: *sdplib
  whole: 92
  tuned: true
  accuracies: [1.0e-7]
  rivals: [csdp, sdpa, mosek]
  time_limit: 60
