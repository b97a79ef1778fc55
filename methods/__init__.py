"""The study methods, one to a file, grouped by family. The names here are all that a method of your own needs."""

from ..structures.inputs import Inputs
from ..structures.results import Estimate
from ..study.keys.strict import Ref
from .base import Method

__all__ = ["Estimate", "Inputs", "Method", "Ref"]
