"""Sizes past which a file is refused before it can exhaust the machine."""

MAX_BYTES = 2 * 2**30
"""Of the text, after unpacking."""

MAX_RATIO = 200
RATIO_FREE_BYTES = 64 * 2**20
"""Past RATIO_FREE_BYTES, a gzip stream may yield at most MAX_RATIO bytes for each byte read."""

MAX_DIMENSION = 50_000_000
"""The variables, and the rows, that a CBF file may declare."""
