"""The summary for the terminal, and the HTML report."""
