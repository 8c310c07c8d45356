"""The figures, drawn from the table alone."""
