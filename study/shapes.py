"""The keys that give the geography its shapes."""

from .strict import Strict


class Shapes(Strict):
    """Keys of `[geography]` for the report's maps."""
