"""What every method's declaration has."""

from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import suggestion
from ..strict import Ref, Strict

if TYPE_CHECKING:
    from ..model import Study
    from ..series import Series

DECLARED: dict[str, type["Method"]] = {}


class Method(Strict):
    """A subclass that sets `name` declares a method: its fields are the options, and its docstring the summary.

    Options typed `Ref` or `SourceRef` are its inputs. They decide what is validated, the order of the tasks, and
    what is redone after a revision.
    """

    name: ClassVar[str]
    family: ClassVar[str]
    """Methods of one family and series run in one task."""
    function: ClassVar[str]
    """`module.function` in `tasks.methods`. It takes these options and a year's `Inputs`, and returns an `Estimate`."""
    data_check: ClassVar[str | None] = None
    """A function like `function` that validation calls for each year, to raise what it can tell from sources alone."""
    citation: ClassVar[str]
    needs_base: ClassVar[bool] = True

    use: str | None = None
    """The method. Defaults to the label."""
    fallback: Ref | None = None
    """The result to take for areas that this method cannot estimate."""
    controlled: bool = True
    """Whether the series' `control` applies."""
    tuned: bool = False
    """Says that the options were chosen after seeing the benchmark. Shown beside every score."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "name" in vars(cls):
            DECLARED[cls.name] = cls

    def allows_gaps(self, ref: str) -> bool:
        """Whether missing values in this input are a warning, and reach the function as NaN. Otherwise an error."""
        return self.fallback is not None

    def flows(self) -> list[str]:
        """The measures that are added up from the census on, so that no year may be missing."""
        return []

    def check(self, series: "Series", study: "Study") -> None:
        """Raise `ValueError`, with cause and remedy, if the options do not suit the series or the sources."""


def check_level(key: str, level: str | None, study: "Study") -> None:
    higher = study.geography.levels[1:]
    if level is not None and level not in higher:
        raise ValueError(f'{key} must be a level above the finest, and "{level}" is not. {suggestion(level, higher)}')
