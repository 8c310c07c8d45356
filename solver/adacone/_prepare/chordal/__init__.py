"""Splitting a large semidefinite cone with a sparse pattern into one cone for each clique."""
