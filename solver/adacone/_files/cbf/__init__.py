"""The Conic Benchmark Format: optimise cᵀx + c₀ with x in cones and Ax + b in cones.

`sections` reads the file, `cones` says what each of its cones is in ours, and `assembly` makes the Problem.
"""
