"""The checks of sources that are used together."""
