"""Selecting the rows that `export` writes, as files or as sheets."""
