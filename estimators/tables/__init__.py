"""Estimators from tables."""

__all__: list[str] = []
