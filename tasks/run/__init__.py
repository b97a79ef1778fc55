"""What every stage shares: the run, its data and its kept work."""

from ...methods.study_opening import open_study

__all__ = ["open_study"]
