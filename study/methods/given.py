"""An outside series."""

from typing import ClassVar, Literal

from ..strict import Ref
from .base import Method


class Given(Method):
    """Passes on an outside series as it is, without controls, to be published or scored beside the others."""

    name = "given"
    family = "given"
    function = "given.given"
    citation = "Its publisher"
    needs_base: ClassVar[bool] = False

    value: Ref
    """The series, at the finest level."""
    controlled: Literal[False] = False  # pyright: ignore[reportIncompatibleVariableOverride]
    """An outside series is never controlled."""
