from dataclasses import replace

import numpy as np
from pydantic import Field

from ...estimators.ages.age_spree import learn_between, weights_for
from ...estimators.ages.defaults import KNOTS
from ...estimators.ages.regions import regions_now
from ...estimators.ages.span import Span
from ...estimators.ages.term_weights import TrainingDecade, learn_weights, raking_seed
from ...estimators.array_checks import Floats
from ...structures.backtests import Backtest, backtests
from ...study.errors import InputError, count, listed
from ..base import Diagnostic, Estimate, Inputs, Ref
from ..registers.common.symptoms import Symptom
from ..tables.current_margins import place_of
from ..tables.table_options import Margin
from .age_method import RakedByAge
from .axis import age_axis
from .earlier_census import earlier_census
from .register_totals import births_since, change_since

WIDEST_BAND = 10


class CohortSpree(RakedByAge):
    """Each area's age structure is a weighted mix of its census structure at the same age and in the same cohort. The
    weights are learned from an earlier decade, and the result is raked to current margins."""

    name = "cohort_spree"
    citation = "After Purcell and Kish (1980), section 4, and Hamilton and Perry (1962)"

    margins: list[Margin] = Field(min_length=1)  # pyright: ignore[reportGeneralTypeIssues]
    """Totals to meet, most trusted first, as for `spree`: each area's, and those of larger areas by sex and age."""
    births: Ref | None = None
    """Yearly births by area. They give the children born since the census, and indicate where young adults have
    moved."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks and colleges, by area. Their change is assigned to the ages typical of such
    people."""
    earlier: Ref | None = None
    """The census before the base. Defaults to the base of `learn_from`, or else to an earlier year of `base`."""

    def events(self) -> list[str]:
        return [self.births] if self.births else []

    def allows_gaps(self, ref: str) -> bool:
        quarters = (self.group_quarters.measure, self.group_quarters.at_census) if self.group_quarters else ()
        return ref in (self.births, *quarters) or super().allows_gaps(ref)

    def estimate(self, inputs: Inputs) -> Estimate:
        axis, base = age_axis(inputs), inputs.base()
        self._check_axes(inputs, base)
        years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
        # The margins may be at any level, so each area's total is found by raking to them.
        span = _span(self, inputs, years, self.fit(inputs, base + 1e-6).estimate.sum(axis=1))
        training = self._training_decade(inputs, span)
        weights = weights_for(span, training)
        known = inputs.cached("regions by age", lambda: {0.0: span.by_region(span.base)})
        reference = regions_now(span, known[max(known)], years - max(known))
        estimate = self.raked(inputs, axis.grid(raking_seed(span, weights, reference)))
        if self._has_margin_by_age(inputs):
            known[years] = span.by_region(axis.table(estimate.values))
        elif years:
            text = "In years with no margin by age, the larger areas grow older under standard death rates."
            inputs.warn("no margin by age", f"{text} A cohort_component result can serve as one.", dated=False)
        diagnostics = [
            Diagnostic("areas learned from", "", training.areas if training else 0),
            Diagnostic("trust in what was learned", "", training.trust if training else 0),
            *(
                Diagnostic(f"weight of {name}", f"age {knot:g}", weight)
                for name, row in weights.items()
                for knot, weight in zip(KNOTS, row, strict=True)
                if name not in self._unused_terms()
            ),
        ]
        return replace(estimate, diagnostics=[*estimate.diagnostics, *diagnostics])

    def _unused_terms(self) -> list[str]:
        return [name for name, given in (("births", self.births), ("group quarters", self.group_quarters)) if not given]

    def _has_margin_by_age(self, inputs: Inputs) -> bool:
        return any(
            age_axis(inputs).column in inputs.series.columns_of(place_of(margin, inputs)[1])
            and inputs.year in inputs.layout(margin.value).years
            for margin in self.margins
        )

    def _check_axes(self, inputs: Inputs, base: Floats) -> None:
        axis = age_axis(inputs)
        if len(axis.position) > 2:
            raise InputError(
                f"{self.name} is for a series by sex and age, but this one has {len(axis.position)} classes of "
                f"{listed(axis.others)}. Estimate sex and age first, and make that a margin of spree."
            )
        if np.diff(axis.ages).max() > WIDEST_BAND:
            text = f"Some bands are over {WIDEST_BAND} years wide, in which cohorts are hard to follow."
            inputs.warn("wide bands", f"{text} Use a census with five-year bands if there is one.", dated=False)
        if (empty := np.flatnonzero(~base.any(axis=1))).size:
            text = (
                f"The census has no people in {count(len(empty), 'area')}, which take the age structure of their "
                "region."
            )
            inputs.warn("empty at the census", text, empty, dated=False)

    def _training_decade(self, inputs: Inputs, span: Span) -> TrainingDecade | None:
        """The weights learned from the latest back-test, or else from the last two censuses.

        None if there is neither.
        """
        if tests := backtests(inputs):
            return inputs.cached(("training decade", tests[-1].year), lambda: self._learn(inputs, tests[-1]))
        if (earlier := span.earlier) is not None:
            return inputs.cached("training decade", lambda: learn_between(span, earlier))
        text = "There is no earlier decade, so the weights are those learned on US counties, 1990 to 2010."
        inputs.note("default weights", text, dated=False)
        return None

    def _learn(self, inputs: Inputs, test: Backtest) -> TrainingDecade:
        """Learns the weights from a back-test, with the inputs that the training series gives this method."""
        theirs = test.inputs
        if test.truth.shape != theirs.shape or set(theirs.series.category_columns) != set(
            inputs.series.category_columns
        ):
            raise InputError(
                f"To learn from {theirs.structures.name}, it must be by {inputs.series.category}, and its benchmark "
                "must have the bands of its base. Make them match."
            )
        methods = theirs.series.methods
        counterparts = [
            each for each in (methods.get(inputs.label), *methods.values()) if isinstance(each, CohortSpree)
        ]
        options = counterparts[0] if counterparts else CohortSpree.model_construct(margins=[])
        years = sum(weight * theirs.calendar.elapsed(theirs.base_year, year) for year, weight in test.weights.items())
        closing = age_axis(theirs).table(test.truth)
        totals = np.nan_to_num(closing.sum(axis=(1, 2)))
        return learn_weights(_span(options, theirs, years, totals), closing)


def _span(options: CohortSpree, inputs: Inputs, years: float, totals: Floats) -> Span:
    """Collects what the estimator needs about the `years` since the census."""
    axis, geography = age_axis(inputs), inputs.geography
    regions = geography.parents(geography.finest, geography.above(geography.finest))
    return Span(
        axis.table(inputs.base()),
        axis.ages,
        regions,
        years,
        totals,
        births_since(inputs, options.births) if options.births else None,
        change_since(inputs, options.group_quarters) if options.group_quarters else None,
        inputs.cached("earlier", lambda: earlier_census(inputs, options.earlier)),
    )
