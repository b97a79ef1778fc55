from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from ...estimators.ages.age_spree import learn_between, weights_for
from ...estimators.ages.defaults import KNOTS
from ...estimators.ages.group_cohorts import groups_seed, regional_groups
from ...estimators.ages.regions import regions_now
from ...estimators.ages.span import Span
from ...estimators.ages.term_weights import TrainingDecade, learn_weights, raking_seed
from ...estimators.array_checks import Floats, ratio
from ...structures.backtests import Backtest, backtests
from ...structures.results import Interval
from ...study.errors import InputError, count, listed
from ...study.labels.unknown_labels import is_sex
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study
from ..registers.common.symptoms import Symptom
from ..tables.current_margins import place_of
from ..tables.table_options import Margin, Names
from .age_method import RakedByAge
from .axis import age_axis
from .default_intervals import default_group_interval
from .earlier_census import earlier_census
from .group_axis import GroupAxis, check_cohorts_by, group_axis, group_columns
from .register_totals import births_since, change_since

WIDEST_BAND = 10
_MANY_CHILDREN = 50
"""A group whose size would give it this many of the youngest does not lack them all by chance."""


class CohortSpree(RakedByAge):
    """Each area's age structure is a weighted mix of its census structure at the same age and in the same cohort. The
    weights are learned from an earlier decade, and the result is raked to current margins. Each class of any further
    category, such as race, has its own cohorts."""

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
    cohorts_by: Names | None = None
    """The category columns, such as race, whose classes each have their own cohorts and children. Defaults to all but
    the ages and a column named `sex` or `gender`. Without one, a column with two labels is taken for the sexes if it
    is the only one, or is named `sexo`, `sexe` or `Geschlecht`."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_cohorts_by(self.cohorts_by, series)

    def check_data(self, inputs: Inputs) -> None:
        super().check_data(inputs)
        self._groups(inputs)

    def events(self) -> list[str]:
        return [self.births] if self.births else []

    def allows_gaps(self, ref: str) -> bool:
        quarters = (self.group_quarters.measure, self.group_quarters.at_census) if self.group_quarters else ()
        return ref in (self.births, *quarters) or super().allows_gaps(ref)

    def estimate(self, inputs: Inputs) -> Estimate:
        groups, base = self._groups(inputs), inputs.base()
        self._check_axes(inputs, base)
        years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
        # The margins may be at any level, so each area's total is found by raking to them.
        span = _span(self, inputs, groups, base, years, self.fit(inputs, base + 1e-6).estimate.sum(axis=1))
        training = self._training_decade(inputs, span)
        weights = weights_for(span, training)
        known = inputs.cached("regions by age", lambda: {0.0: span.by_region(span.base)})
        reference = regions_now(span, known[max(known)], years - max(known))
        everyone = raking_seed(span, weights, reference)
        if groups.columns:
            estimate = self._by_group(inputs, span, groups.table(base), everyone)
        else:
            estimate = self.raked(inputs, groups.grid(everyone))
        if self._has_margin_by(inputs, age_axis(inputs).column):
            known[years] = span.by_region(groups.summed(estimate.values))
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

    def group_totals(self, inputs: Inputs) -> list[list[str]]:
        return self._groups(inputs).totals

    def default_interval(self, inputs: Inputs, level: str, columns: Sequence[str], values: Floats) -> Interval | str:
        groups = self._groups(inputs)
        return default_group_interval(inputs, self.margins, groups, level, columns, values) if groups.columns else ""

    def _groups(self, inputs: Inputs) -> GroupAxis:
        axis = age_axis(inputs)
        return inputs.cached("group axis", lambda: group_axis(axis, group_columns(axis, self.cohorts_by)))

    def _by_group(self, inputs: Inputs, span: Span, base: Floats, everyone: Floats) -> Estimate:
        """Divides `everyone`, which is area x sex x age, among the groups, and rakes the result to the margins."""
        groups = self._groups(inputs)
        known = inputs.cached("regions by group", lambda: {0.0: span.by_region(base)})
        regional = regional_groups(known[0], known[max(known)], span.ages, max(known), span.years)

        def rake(table: Floats) -> Floats:
            return groups.table(self.fit(inputs, groups.grid(table)).estimate)

        estimate = self.raked(inputs, groups.grid(groups_seed(span, base, everyone, regional, rake)))
        columns = [column for column in groups.columns if len(inputs.labels(column)) > 1]
        lacking = [column for column in columns if not self._has_margin_by(inputs, column)]
        if span.years and len(lacking) < len(columns):
            known[span.years] = span.by_region(groups.table(estimate.values))
        if span.years and lacking:
            text = (
                f"In years with no margin by {listed(lacking)}, each group grows by its own births and deaths, and "
                "by migration only as far as an earlier year's margin shows it. A group that migration adds to may be "
                "far too small. Add the larger areas' totals by group as a margin."
            )
            inputs.warn("no margin by group", text, dated=False)
        return estimate

    def _unused_terms(self) -> list[str]:
        return [name for name, given in (("births", self.births), ("group quarters", self.group_quarters)) if not given]

    def _has_margin_by(self, inputs: Inputs, column: str) -> bool:
        return any(
            column in inputs.series.columns_of(place_of(margin, inputs)[1])
            and inputs.year in inputs.layout(margin.value).years
            for margin in self.margins
        )

    def _check_axes(self, inputs: Inputs, base: Floats) -> None:
        axis = age_axis(inputs)
        groups = self._groups(inputs)
        if self.cohorts_by is None:
            if unnamed := [name for name in groups.sexes if len(axis.others[name]) == 2 and not is_sex(name)]:
                text = f"{listed(unnamed)} is taken for the sexes. If it is not, name it in cohorts_by."
                inputs.note("column of sexes", text, dated=False)
            _report_default_groups(inputs, groups.columns, base)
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
        theirs, ours = test.inputs, self._groups(inputs)
        needed = [column for column in inputs.series.category_columns if column not in ours.columns]
        if test.truth.shape != theirs.shape or set(theirs.series.category_columns) - set(ours.columns) != set(needed):
            raise InputError(
                f"To learn from {theirs.structures.name}, it must be by {listed(needed)}, and its benchmark "
                "must have the bands of its base. Make them match."
            )
        methods = theirs.series.methods
        counterparts = [
            each for each in (methods.get(inputs.label), *methods.values()) if isinstance(each, CohortSpree)
        ]
        options = counterparts[0] if counterparts else CohortSpree.model_construct(margins=[])
        years = sum(weight * theirs.calendar.elapsed(theirs.base_year, year) for year, weight in test.weights.items())
        groups = group_axis(age_axis(theirs), ours.columns)
        closing = groups.summed(test.truth)
        totals = np.nan_to_num(closing.sum(axis=(1, 2)))
        return learn_weights(_span(options, theirs, groups, theirs.base(), years, totals), closing)


def _report_default_groups(inputs: Inputs, columns: Sequence[str], base: Floats) -> None:
    """Says what is assumed of the columns that make groups by default, and warns if the census contradicts it."""
    axis = age_axis(inputs)
    for column in (column for column in columns if len(axis.others[column]) > 1):
        people = group_axis(axis, [column]).table(base).sum(axis=(0, 2))
        expected = people.sum(axis=1) * ratio(people[:, 0].sum(), people.sum(), 0)
        is_unborn = (people[:, 0] == 0) & (expected >= _MANY_CHILDREN)
        text = f"People are taken to keep their {column} for life."
        remedy = "If they move between its classes, estimate sex and age first, and make that a margin of spree."
        if is_unborn.any():
            labels = listed(np.array(axis.others[column])[is_unborn].tolist())
            text += f" But the census has nobody of the youngest age in {labels}, so nobody will enter it."
            inputs.warn("groups for life", f"{text} {remedy} If they do not, name it in cohorts_by.", dated=False)
        else:
            inputs.note("groups for life", f"{text} {remedy}", dated=False)


def _span(options: CohortSpree, inputs: Inputs, groups: GroupAxis, base: Floats, years: float, totals: Floats) -> Span:
    """Collects what the estimator needs about the `years` since the census, for all the groups together."""
    axis, geography = age_axis(inputs), inputs.geography
    regions = geography.parents(geography.finest, geography.above(geography.finest))
    return Span(
        groups.summed(base),
        axis.ages,
        regions,
        years,
        totals,
        births_since(inputs, options.births) if options.births else None,
        change_since(inputs, options.group_quarters) if options.group_quarters else None,
        inputs.cached("earlier", lambda: earlier_census(inputs, options.earlier, groups.columns)),
    )
