"""The axes and tables of a series, and the data that a method may read in one year."""
