"""Estimators from registers."""

from .components import accounting

__all__ = ["accounting"]
