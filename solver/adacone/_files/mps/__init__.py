"""The MPS format, free and fixed.

`layout` finds the sections, `lines` holds many of their lines at once, and `records` says what they mean.
"""
