_target_: adacone_bench.generators.example
label: 3×5 example
