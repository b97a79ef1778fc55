"""A series' axes and tables, and what a method may see in one year."""
