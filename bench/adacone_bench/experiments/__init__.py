"""The experiments. Each is a function from its settings to a list of jobs."""
