"""A source's rows as arrays on the axes of a series."""
