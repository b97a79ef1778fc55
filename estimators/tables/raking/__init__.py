"""Iterative proportional fitting."""
