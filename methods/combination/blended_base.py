from typing import ClassVar

import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest
from ...structures.controls import control_level
from ...study.errors import listed
from ...study.keys.model import MethodId
from ...study.keys.strict import Refs
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study
from ..training import (
    Hindcasting,
    check_comparable,
    estimate_from_tested,
    hindcast,
    hindcast_or_substitute,
    out_of_sample,
    with_earlier_control,
)
from .blend_wording import title_of
from .combining_method import backtests_where, check_backtested, check_counts, held_out_diagnostics, screened_members


class BlendedBase(Hindcasting):
    """Another method's estimates, rescaled as if the census had been moved toward the estimate that preceded it. The
    figures differ from the census count even on census day."""

    name = "blended_base"
    family = "combination"
    citation = "This project's own; see the manual's page on learning"
    combines_results: ClassVar[bool] = True
    can_substitute_members: ClassVar[bool] = True

    of: Ref
    """The label of the method whose estimates are rescaled."""
    previous: Refs
    """The estimates that led up to the census. To learn `share`, list those that led up to earlier censuses too."""
    share: float | None = Field(default=None, ge=0, le=1)
    """How far the census is moved, from 0 to 1. Learned from earlier decades unless given."""

    def same_quantity(self) -> list[str]:
        return [self.of, *super().same_quantity()]

    def earlier_populations(self) -> list[str]:
        return list(self.previous)

    def allows_gaps(self, ref: str) -> bool:
        return ref in self.previous or super().allows_gaps(ref)

    def check(self, series: Series, study: Study) -> None:
        check_counts(self, series, study)
        if self.share is None:
            check_backtested(self, [self.of], series, study, "Or give share.")

    def learns(self) -> bool:
        return self.share is None

    def estimate(self, inputs: Inputs) -> Estimate:
        values, base = inputs.grid(self.of, inputs.year), inputs.base()
        previous, tests = self._previous(inputs, inputs), self._tests(inputs)
        share = inputs.cached(("share", *(test.year for test in tests)), lambda: self._learn(inputs, tests, None))
        moved = (previous > 0).any(axis=1)
        text = f"These figures rest on the census moved {share:.1%} of the way toward the estimate that preceded it."
        inputs.note("blended base", f"{text} They differ from the count even on census day.", dated=False)
        if not moved.all():
            text = "No estimate preceded the census in some areas, so their base is the count."
            inputs.warn("blended base", text, np.flatnonzero(~moved), dated=False)
        return Estimate(
            registers.blended_base(values, base, previous, share),
            kinds=np.where(moved, "blended base", ""),
            description=self._description(inputs, share),
            members_used=[self.of],
            diagnostics=[Diagnostic("share", "", share), *(held_out_diagnostics(inputs, tests) if tests else [])],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        values, base, previous = self._backtest_arrays(inputs, test)

        def predict(tests: list[Backtest], training: Flags | None) -> Floats:
            return registers.blended_base(values, base, previous, self._learn(inputs, tests, training))

        tests = self._tests(inputs)
        blended = out_of_sample(inputs, test, tests, predict) if tests else predict([], None)
        return with_earlier_control(inputs, test, blended)

    def hindcast_from_members(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        values, substitutes = hindcast_or_substitute(inputs, self.of, test)
        return values, substitutes or [self.of]

    def estimate_from_members(self, inputs: Inputs, tested: list[str]) -> tuple[Floats, float]:
        if (found := estimate_from_tested(inputs, self.of, tested)) is None:
            raise EstimationError(f"{self.of} has no back-test.")
        moved = ratio(inputs.grid(inputs.label, inputs.year), inputs.grid(self.of, inputs.year), 1)
        return found[0] * moved, found[1]

    def _description(self, inputs: Inputs, share: float) -> str:
        text = f"The figures are those of {title_of(inputs, self.of)}"
        if not share:
            return f"{text}. The estimate that preceded the census has a weight of zero, so it has no effect."
        return f"{text}, with the census moved {share:.0%} of the way toward the estimate that preceded it."

    def _tests(self, inputs: Inputs) -> list[Backtest]:
        return backtests_where(inputs, lambda test: self._backtest_arrays(inputs, test)) if self.share is None else []

    def _backtest_arrays(self, inputs: Inputs, test: Backtest) -> tuple[Floats, Floats, Floats]:
        """The hindcast, the census and the estimate that preceded that census, for an earlier decade."""
        check_comparable(inputs, test)
        return hindcast(inputs, self.of, test), test.inputs.base(), self._previous(inputs, test.inputs)

    def _learn(self, inputs: Inputs, tests: list[Backtest], training: Flags | None) -> float:
        if self.share is not None:
            return self.share
        decades = []
        for test in tests:
            _, base, previous = self._backtest_arrays(inputs, test)
            screened = screened_members(inputs, test, [self.of])
            estimates = {"estimate": screened.estimates[self.of], "previous": previous}
            decades.append(registers.Decade(base, estimates, screened.truth_of(training)))
        return registers.learn_base_share(decades)

    def _previous(self, inputs: Inputs, decade: Inputs) -> Floats:
        """The estimate that preceded the census of `decade`.

        Under a control, it is scaled to the census of each region.
        """
        values = self._on_census_day(inputs, decade.base_year)
        if not (decade.series.control and self.controlled):
            return values
        geography, level, known = inputs.geography, control_level(decade), values > 0
        counted, estimated = (
            geography.add_up(np.where(known, each, 0), geography.finest, level) for each in (decade.base(), values)
        )
        return values * ratio(counted, estimated)[geography.parents(geography.finest, level)]

    def _on_census_day(self, inputs: Inputs, year: int) -> Floats:
        """Interpolates or extrapolates `previous` to census day of `year`.

        A measure may have been rebased on that census, so only its years before census day are read.
        """
        calendar = inputs.calendar
        after = calendar.first_year(year)
        for ref in self.previous:
            years, target = inputs.layout(ref).years, inputs.study.resolve(ref, inputs.structures.name)
            ours = isinstance(target, MethodId) and (inputs.study.series[target.series].base_year or year) < year
            last = after if ours and after in years else after - 1
            if last in years and (before := [each for each in years if each < last]):
                late, early = inputs.grid(ref, last), inputs.grid(ref, max(before))
                return np.maximum(late - calendar.elapsed(year, last) * (late - early) / (last - max(before)), 0)
        raise EstimationError(
            f"None of previous ({listed(self.previous)}) has {after - 1} and an earlier year, to lead up to the "
            f"census of {year}. List estimates that do{', or give share' if year < inputs.base_year else ''}."
        )
