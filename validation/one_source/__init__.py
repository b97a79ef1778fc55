"""The checks of each source on its own."""
