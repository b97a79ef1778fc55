"""Estimators from registers."""

__all__: list[str] = []
