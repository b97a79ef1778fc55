"""Ratio-correlation: a regression of change in population shares on change in the shares of indicators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats, Integers, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .least_squares import INTERCEPT, Regression, regress
from .register_arguments import (
    Pair,
    checked_pair,
    label_positions,
    nan_if_impossible,
    region_growth,
    region_positions,
    region_sums,
)

Form = Literal["ratio", "difference", "log"]


class Equation(NamedTuple):
    """A regression, with the column of the population and the stratum that it was fitted to."""

    category: int
    stratum: str
    regression: Regression


@dataclass(frozen=True)
class RatioCorrelationFit:
    """The result of `ratio_correlation`. Its method `predict` makes the estimates.

    Attributes:
        equations: The regressions, each with its category and stratum.
        indicators: The names of the indicators.
        form: How a change in share is measured.
        min_count: The least count of an indicator that was used.
        classes: The labels of the dummy variables' classes.
        thin_strata: The strata that had too few areas for an equation.
    """

    equations: tuple[Equation, ...]
    indicators: tuple[str, ...]
    form: Form
    min_count: float
    classes: tuple[str, ...]
    thin_strata: tuple[str, ...]

    @keeps_labels(base="area category?", indicators="* * area category?", regions="area", returns="area category?")
    def predict(
        self,
        base: ArrayLike,
        indicators: Mapping[str, Pair],
        totals: ArrayLike,
        *,
        regions: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        dummies: ArrayLike | None = None,
        elapsed: float = 1.0,
    ) -> Floats:
        """Estimate the population now from the latest census and the indicators.

        Args:
            base: The latest census, by area or by area x category.
            indicators: Each indicator of the fit by name, as (at that census, now).
            totals: The population of each region now. The result is not scaled to sum to it.
            regions: The position of each area's region, counted from 0. By default all areas are in one region.
            strata: The label of each area's stratum. Give it if and only if the fit had strata.
            dummies: The label of each area's class. Give it if and only if the fit had dummies.
            elapsed: The time since the census, as a fraction of the time between the two censuses of the fit. The
                change that the equation gives an area with constant indicators is a whole decade's, so only this
                fraction of it is applied.

        Returns:
            The population, in the shape of `base`. It is NaN where an indicator is missing, zero or too small, where
            the stratum or class was not seen in fitting, or where the result is negative.
        """
        census = checked_numbers("base", base, negative=False)
        if set(indicators) != set(self.indicators):
            raise EstimationError(f"The fit needs the indicators {list(self.indicators)}, but got {list(indicators)}.")
        if (dummies is not None) != bool(self.classes) or (strata is not None) != bool(self.equations[0].stratum):
            raise EstimationError("Give strata and dummies to predict exactly when they were given to the fit.")
        table = census.reshape(len(census), -1)
        if table.shape[1] != self.equations[-1].category + 1:
            raise EstimationError(f"base has {table.shape[1]} categories, but the fit has another number.")
        places = region_positions(regions, len(census))
        usable, terms = _changes(census, indicators, places, self.form, self.min_count)
        classes = _labels("dummies", dummies, len(census))
        terms |= _dummy_terms(classes, self.classes, table.shape)
        area_strata = _labels("strata", strata, len(census))
        no_change = float(self.form == "ratio")
        sums, fitted = np.zeros(table.shape), np.zeros(table.shape)
        for category, stratum, regression in self.equations:
            cells = (area_strata == stratum, category)
            own = {name: term[cells] for name, term in terms.items()}
            drift = (
                regression.predict(own | {name: np.full_like(own[name], no_change) for name in self.indicators})
                - no_change
            )
            sums[cells] += regression.predict(own) - (1 - elapsed) * drift
            fitted[cells] += 1
        change = ratio(sums, fitted)
        if self.classes:
            change[~np.isin(classes, self.classes)] = np.nan
        if self.form == "difference":
            moved = table + change * region_sums(np.where(usable, table, 0), places)
        else:
            with np.errstate(over="ignore"):
                moved = table * (np.exp(change) if self.form == "log" else change)
        estimate = np.where(usable, moved, np.nan).reshape(census.shape) * region_growth(census, totals, places)
        return np.where(census == 0, 0.0, nan_if_impossible(estimate))

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each term of each equation. `category` is a position on the population's second axis."""
        keys = [(number, each.category, each.stratum) for number, each in enumerate(self.equations)]
        frames = [each.regression.to_frame() for each in self.equations]
        return pd.concat(frames, keys=keys, names=["equation", "category", "stratum", "term"])


@keeps_labels()
def ratio_correlation(
    population: Pair,
    indicators: Mapping[str, Pair],
    *,
    form: Form = "ratio",
    averaged: bool = False,
    regions: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    dummies: ArrayLike | None = None,
    robust: bool = False,
    min_count: float = 0,
) -> RatioCorrelationFit:
    """Fit R = b0 + b1 r1 + ... + bp rp between two censuses, to be applied after the second.

    R is the change in an area's share of its region's population, and each r the change in its share of an indicator.
    Shares are taken among the areas that have every indicator above zero and at least `min_count`. The others are left
    out.

    Assumes that the relation between indicators and population persists after the decade that it was fitted to. Source:
    Purcell and Kish (1980), section 2.3.

    Args:
        population: The population, as (at the first census, at the second). If it is area x category, such as by age
            and sex, each category has its own equation (Martin and Serow).
        indicators: Each indicator by name, as (at the first census, at the second). It has the population's shape, or
            one value for each area.
        form: How a change in share is measured: as the "ratio" of the shares, their "difference" (O'Hare), or the "log"
            of their ratio (Morrison, Relles).
        averaged: Whether to fit one regression for each indicator and average their predictions (Namboodiri).
        regions: The position of each area's region, counted from 0. By default all areas are in one region.
        strata: A label for each area. Each stratum with enough areas has its own equation (Rosenberg).
        dummies: A label for each area. Each class has its own intercept (Pursell).
        robust: Whether to use Huber's M-estimate in place of least squares.
        min_count: An area with an indicator below this count at either date is left out.

    Returns:
        A `RatioCorrelationFit`, whose method `predict` makes the estimates.

    >>> people = [100, 100, 100, 100], [80, 100, 110, 150]
    >>> fit = ratio_correlation(people, {"voters": ([50, 50, 50, 50], [40, 50, 55, 75])})
    >>> fit.predict([100] * 4, {"voters": ([50] * 4, [45, 55, 50, 50])}, totals=[400]).round().tolist()
    [90.0, 110.0, 100.0, 100.0]
    """
    if form not in get_args(Form):
        raise EstimationError(f"form is {form!r}, but must be one of {', '.join(get_args(Form))}.")
    if not indicators or INTERCEPT in indicators:
        raise EstimationError(f"indicators must hold at least one indicator, and none named {INTERCEPT!r}.")
    first, second = checked_pair("population", population)
    places = region_positions(regions, len(first))
    # An area with no closing count must be left out of every share, not only the population's.
    counted = second > 0 if form == "log" else second >= 0
    usable, terms = _changes(np.where(counted, first, np.nan), indicators, places, form, min_count)
    y = _share_change(first.reshape(usable.shape), second.reshape(usable.shape), usable, places, form)
    classes = _labels("dummies", dummies, len(first))
    seen = () if dummies is None else tuple(np.unique(classes[usable.any(axis=1)]).tolist())
    shifts = _dummy_terms(classes, seen, usable.shape)
    area_strata = _labels("strata", strata, len(first))
    equations, thin = [], {}
    for category in range(usable.shape[1]):
        for stratum in np.unique(area_strata).tolist():
            cells = (usable[:, category] & (area_strata == stratum), category)
            # A stratum may lack some classes; the first that it has is then its reference.
            present = [name for name, shift in shifts.items() if shift[cells].any()][1:]
            if stratum and cells[0].sum() <= 1 + len(present) + (1 if averaged else len(terms)):
                thin[stratum] = None
                continue
            for chosen in [[name] for name in terms] if averaged else [list(terms)]:
                columns = {name: (terms | shifts)[name][cells] for name in chosen + present}
                try:
                    equations.append(Equation(category, stratum, regress(y[cells], columns, robust=robust)))
                except EstimationError as error:
                    where = f"Stratum {stratum}: " * bool(stratum) + f"Category {category}: " * (first.ndim > 1)
                    raise EstimationError(f"{where}{error}") from None
        if not equations or equations[-1].category != category:
            raise EstimationError("No stratum has more areas than coefficients. Use fewer strata or indicators.")
    return RatioCorrelationFit(tuple(equations), tuple(indicators), form, min_count, seen, tuple(thin))


def _changes(
    base: Floats, indicators: Mapping[str, Pair], regions: Integers, form: Form, min_count: float
) -> tuple[Flags, dict[str, Floats]]:
    """Return flags of the cells that have every indicator, and each indicator's change in share, by area x category."""
    usable = base.reshape(len(base), -1) > 0
    pairs = {}
    for name, pair in indicators.items():
        then, now = checked_pair(name, pair)
        if then.shape not in (base.shape, base.shape[:1]):
            raise EstimationError(f"{name} has shape {then.shape}, but the population has {base.shape}.")
        pairs[name] = then.reshape(len(base), -1), now.reshape(len(base), -1)
        smaller = np.minimum(*pairs[name])
        usable = usable & (smaller > 0) & (smaller >= min_count)
    return usable, {name: _share_change(then, now, usable, regions, form) for name, (then, now) in pairs.items()}


def _share_change(then: Floats, now: Floats, usable: Flags, regions: Integers, form: Form) -> Floats:
    before, after = (
        ratio(np.where(usable, values, np.nan), region_sums(np.where(usable, values, 0), regions))
        for values in (then, now)
    )
    if form == "difference":
        return after - before
    return np.log(after / before) if form == "log" else after / before


def _labels(name: str, labels: ArrayLike | None, areas: int) -> np.ndarray:
    if labels is None:
        return np.full(areas, "")
    distinct, positions = label_positions(name, labels, (areas,))
    if "" in distinct:
        raise EstimationError(f"{name} has an empty label. Give every area one.", np.flatnonzero(positions == 0))
    return np.array(distinct)[positions]


def _dummy_terms(classes: np.ndarray, seen: tuple[str, ...], shape: tuple[int, ...]) -> dict[str, Floats]:
    return {f"class {name}": np.broadcast_to((classes == name)[:, None] * 1.0, shape) for name in seen}
