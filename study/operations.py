"""The keys that say when and where a study runs."""

from .strict import Strict


class Operations(Strict):
    """Top-level keys of the study file that change no figure."""
