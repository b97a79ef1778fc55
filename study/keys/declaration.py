"""The part of a method that the study file's model needs: its common options, and what it declares about its inputs.

The methods themselves are in `methods`, which passes them in as a `Catalogue`.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

from .strict import Ref, Strict


@dataclass(frozen=True, repr=False)
class Code:
    """Python from outside the product: a file in `plugins`, or a module of an installed `package`."""

    file: str
    text: str
    package: str | None = field(default=None, kw_only=True)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    def __repr__(self) -> str:
        return repr((self.file, self.sha256, self.package))


class Declaration(Strict):
    """The options that every method has, and the facts that it declares about itself.

    Options typed `Ref` are the method's inputs. They decide what is validated, the order of the tasks, and what is run
    again after a revision.
    """

    name: ClassVar[str]
    family: ClassVar[str]
    """Groups methods in listings, and the methods of one family and series run in one job. It changes no result."""
    citation: ClassVar[str]
    needs_base: ClassVar[bool] = True
    """Whether it starts from the series' census."""
    spreads_flows: ClassVar[bool] = False
    """Whether it can divide among the categories a flow that is not classified by them."""
    needs_ages: ClassVar[bool] = False
    """Whether every person must have an age, so that those of unknown age are shared out in its sources."""
    is_outside_series: ClassVar[bool] = False
    """Whether it passes on another publisher's figures. The office's decisions then apply only if it is the published
    method, and its scores are checked for figures that were rebased on the benchmark."""
    is_survey_estimate: ClassVar[bool] = False
    """Whether it estimates what a survey measures. The series' census is then not shown beside its figures, and its own
    intervals are not widened to those of a back-test."""
    keeps_input_totals: ClassVar[bool] = False
    """Whether its figures add up to its `same_quantity` inputs, as a raked table does to its margins. A decision that
    breaks such a total gets a warning."""
    combines_results: ClassVar[bool] = False
    """Whether it is computed from the results in `same_quantity`, and so already includes any decision that all of them
    include."""
    estimates_every_year: ClassVar[bool] = False
    """Whether it gives a figure for a year that no input reaches. A series whose published method is this one, or
    rests on it, has every year from the census to `last_year`."""
    extrapolates: ClassVar[bool] = False
    """Whether it can go on from censuses alone, so that a series which stops at its census is probably a mistake."""
    calibrates_own_intervals: ClassVar[bool] = False
    """Whether its intervals already rest on back-tests, so that those of a training series do not widen them."""
    departs_from_baseline: ClassVar[bool] = False
    """Whether it is a scenario, and so needs the result of its series' `baseline`."""
    defined_in: ClassVar[Code | None] = None
    """The plugin or package that defines it. None for the product's own methods."""

    use: str | None = None
    """The method. Defaults to the label."""
    title: str | None = None
    """What the report, the workbook and `explain` call the method. Defaults to the label."""
    fallback: Ref | None = None
    """The result to use for areas that this method cannot estimate. If that result is for larger areas, they share its
    total less the figures of the other areas."""
    controlled: bool = True
    """Whether the series' `control` applies."""
    adjusted: bool | None = None
    """Whether the series' `adjustments` apply. By default they do, except to an outside series that is not
    published."""
    tuned: bool = False
    """Declares that the options were chosen after seeing the benchmark. This is shown beside every score."""

    @property
    def uses_neighbours(self) -> bool:
        """Whether it needs to know which areas are neighbours."""
        return False

    @property
    def grows_census(self) -> bool:
        """Whether its totals start from the census's, so that the two must count the same thing."""
        return self.needs_base and not (self.keeps_input_totals or self.combines_results)

    def allows_gaps(self, ref: str) -> bool:
        """Whether missing values in this input are a warning, and reach the method as NaN. Otherwise an error."""
        return self.fallback is not None

    def self_checked(self) -> list[str]:
        """The inputs whose labels and empty cells the method checks itself, so that validation does not report them."""
        return []

    def allows_absent_years(self, ref: str) -> bool:
        """Whether a year that this input lacks is estimated without it."""
        return False

    def flows(self) -> list[str]:
        """The measures that are added up from the census on, so that no year may be missing."""
        return []

    def net_flows(self) -> list[str]:
        """The measures that may be negative by their role, so that their source need not declare them `signed`."""
        return []

    def adds_flows(self) -> bool:
        """Whether it adds flows to the census. Decisions are then carried forward in people, and not in proportion."""
        return bool(self.flows())

    def events(self) -> list[str]:
        """The flows that are not added up, but compared with their own earlier values."""
        return []

    def delay(self, ref: str) -> float:
        """The years that pass before a row of this measure has an effect, so that the latest rows are not yet due."""
        return 0

    def symptoms(self) -> list[str]:
        """The stocks and flows that are compared with their own earlier values.

        They may be less frequent than yearly.
        """
        return []

    def census_values(self) -> list[str]:
        """The inputs that give a symptom's value at the census."""
        return []

    def erratic(self) -> list[str]:
        """The measures that may jump from one year to the next without a warning, as building permits do."""
        return []

    def rates(self) -> list[str]:
        """The inputs that are rates whatever the series is."""
        return []

    def current_populations(self) -> list[str]:
        """The inputs that count the whole population in the year that is estimated."""
        return [ref for ref in self.same_quantity() if ref not in self.flows()]

    def earlier_populations(self) -> list[str]:
        """The inputs that count the whole population, and are read only for the time before the census."""
        return []

    def populations(self) -> list[str]:
        """The inputs that count the whole population at any time. The method reads only their households."""
        return [*self.current_populations(), *self.earlier_populations()]

    def same_quantity(self) -> list[str]:
        """The inputs that hold the series' own quantity, and so are rates exactly when it is one."""
        return [self.fallback] if self.fallback else []

    def own_measures(self) -> list[str]:
        """The inputs whose statistic it estimates: those in `same_quantity`, or a survey's measure."""
        return self.same_quantity()


class Catalogue(Protocol):
    """The methods and plugins that a study may use. It is passed to pydantic as the context of validation."""

    @property
    def plugins(self) -> Mapping[str, Code]: ...

    def declare(self, options: dict[str, object]) -> Declaration:
        """The method that `use` names, with these options. Raises `ValueError`."""
        ...
