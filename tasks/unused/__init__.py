"""The findings about all that a study gives and a run does not use: keys, measures, rows and years."""
