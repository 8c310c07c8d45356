"""Splitting as a whole method. It is array code, so that it runs on a GPU too."""
