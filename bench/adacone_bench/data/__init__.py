"""The public collections of problems: where each file is, fetching it, and reading it as it is published."""
