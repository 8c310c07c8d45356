"""A solve as Python sees it: the call into the engine, its array code, the log and the result."""
