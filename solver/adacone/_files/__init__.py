"""Model files: MPS, LP, CBF and SDPA, plain or gzipped."""
