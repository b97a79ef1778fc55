"""Changing the warehouse safely: lock, copy, write and swap."""
