"""Splitting a large semidefinite cone with a sparse pattern into one cone for each clique."""

from adacone._prepare.chordal.step import split_cones

__all__ = ["split_cones"]
