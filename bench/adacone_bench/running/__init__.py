"""Running jobs in a worker process, under limits."""
