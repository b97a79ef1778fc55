"""Estimators from surveys."""

__all__: list[str] = []
