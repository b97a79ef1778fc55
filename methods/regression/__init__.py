"""Regression on symptoms."""
