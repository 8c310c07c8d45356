"""The conditioning policies: Algorithm 1's in `base`, Algorithm 2's in `paper`, and the default."""
