"""`make bench`: the headline speed ratios, each from one run at equal verified accuracy."""
