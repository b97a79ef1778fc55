"""The keys of a series, and of the tables within it."""
