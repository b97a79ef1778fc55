"""The options of a projection's baseline, and the `Launch` that they and the projected series give."""

from typing import Self

import numpy as np
from pydantic import model_validator

from ...estimators.ages.life_table_columns import LifeTableColumn
from ...estimators.array_checks import Floats
from ...estimators.projections.launch import Launch
from ...structures.results import NotReachedError
from ...study.errors import InputError, suggestion
from ...study.keys.strict import Refs
from ...study.labels.unknown_labels import is_sex
from ..ages.life_table import life_table
from ..base import Inputs, Ref
from .moved_flows import on_launch_boundaries
from .projected_series import RECENT_YEARS, ProjectedSeries
from .projection_method import ProjectionMethod

VITAL_YEARS = 3
"""The number of rows of births and of deaths that are averaged."""


class BaselineOptions(ProjectionMethod):
    births: Ref | None = None
    """Yearly births. This and the next five keys default to what the methods behind the projected series name, and
    `false` leaves one out. Without births, the children under five give the level of fertility."""
    deaths: Ref | None = None
    """Yearly deaths, which must be complete. They give each area's level of mortality."""
    migration: Refs = []
    """Yearly net migration, or arrivals: one measure, or a list that is added up. Without it, recent migration is the
    growth of the estimates less natural increase."""
    departures: Refs = []
    """Yearly flows of people who leave, where `migration` is not net of them."""
    life_table: Ref | None = None
    """A column of a life table, at any level. Without it, a standard curve is fitted to the deaths or the censuses."""
    women: str | None = None
    """The label of the sex that gives birth. Without it, half of the people of each age are taken to be women."""
    life_table_holds: LifeTableColumn | None = None
    """What the life table's column is, as for `cohort_component`."""
    earlier: Ref | None = None
    """Earlier censuses, if the projected series does not read them through its `base`, `learn_from` or `earlier`."""
    households: Ref | None = None
    """The census's households by age of the householder, and perhaps by sex, which give headship rates. If they are
    not by age, there is one rate for everyone of 20 and over. Defaults to those of the projected series' `housing`."""

    @model_validator(mode="after")
    def _check_registers(self) -> Self:
        if self.life_table_holds and not self.life_table:
            raise ValueError("life_table_holds describes life_table. Give that too, or remove it.")
        if self.departures and not self.migration:
            raise ValueError("departures are subtracted from migration. Name the arrivals there.")
        return self

    def events(self) -> list[str]:
        return [*filter(None, (self.births, self.deaths)), *self.migration, *self.departures]

    def earlier_populations(self) -> list[str]:
        return [self.earlier] if self.earlier else []

    def net_flows(self) -> list[str]:
        return list(self.migration)

    def rates(self) -> list[str]:
        return [self.life_table] if self.life_table else []

    def self_checked(self) -> list[str]:
        return [*filter(None, (self.life_table, self.households))]

    def allows_gaps(self, ref: str) -> bool:
        return True

    def launch(self, origin: ProjectedSeries) -> Launch:
        """Reads all that the projection starts from."""
        inputs, axis, geography = origin.own, origin.axis, origin.own.geography
        growth, recent = origin.growth()
        births, deaths = (_yearly(origin, ref, VITAL_YEARS) if ref else None for ref in (self.births, self.deaths))
        moves, net = [_yearly(origin, ref, RECENT_YEARS) for ref in (*self.migration, *self.departures)], None
        # Registered migration is of use only beside the natural change that it goes with.
        if moves and (axis or not (births is None or deaths is None)) and not any(each is None for each in moves):
            net = np.array([1.0] * len(self.migration) + [-1.0] * len(self.departures)) @ np.array(moves)
        return Launch(
            origin.table(origin.households),
            axis.ages if axis else None,
            [geography.parents(geography.finest, level) for level in reversed(geography.levels[1:])],
            growth,
            recent,
            net,
            births,
            deaths,
            self._life_table(inputs) if axis else None,
            origin.earlier_table() if axis else None,
            None if self.women is None else sex_position(origin, "women", self.women),
        )

    def _life_table(self, inputs: Inputs) -> Floats | None:
        try:
            return life_table(inputs, self.life_table, self.life_table_holds).rates if self.life_table else None
        except NotReachedError:
            text = f"{self.life_table} has no table up to {inputs.year}. Add one, or remove the key."
            raise InputError(text) from None


def check_sexes(origin: ProjectedSeries, women: str | None) -> None:
    """Two classes share the births and have death rates as the sexes do, which would be wrong for any others."""
    columns = [name for name, labels in (origin.axis.others.items() if origin.axis else ()) if len(labels) > 1]
    if women is not None or not columns or is_sex(columns[0]):
        return
    children = origin.table(origin.households)[:, :, 0]
    children = np.vstack([children, children.sum(axis=0)])
    remedy = "If they are, give the baseline women. If not, project a series by sex and age, by age alone, or in total."
    # Boys and girls are nowhere further apart than 60 to 40, beyond four standard deviations of chance.
    if (np.abs(children[:, 0] - children[:, 1]) > 0.2 * children.sum(axis=1) + 4 * children.sum(axis=1) ** 0.5).any():
        raise InputError(f"The two classes of {columns[0]} do not seem to be the sexes. {remedy}")
    text = f"The two classes of {columns[0]} are taken for the sexes. {remedy}"
    origin.own.warn("taken for the sexes", text, dated=False)


def sex_position(origin: ProjectedSeries, key: str, label: str) -> int:
    """The position of a label among the sexes."""
    labels = [each for own in (origin.axis.others.values() if origin.axis else ()) if len(own) > 1 for each in own]
    if not labels:
        raise InputError(f"{key} needs a series by sex and age. Remove it.")
    if label not in labels:
        raise InputError(f'{key} is "{label}", which the series lacks. {suggestion(label, labels)}')
    return labels.index(label)


def _yearly(origin: ProjectedSeries, ref: str, rows: int) -> Floats | None:
    """Each area's mean of a flow's latest whole years up to the launch. None, with a finding, if that cannot be had."""
    inputs = origin.own
    layout, periods = inputs.layout(ref), inputs.flow_rows(ref)
    years = [year for year in layout.years if year > inputs.year - 10 and np.diff(periods.span(year))[0] > 0.999]
    report = inputs.warn
    if not inputs.geography.adds_up(layout.level, inputs.geography.finest):
        cause = f"is not by {inputs.geography.finest}"
        # Cities that follow their counties take over the counties' registers, which reach them through the control.
        report = inputs.note if inputs.series.control else inputs.warn
    elif not years:
        cause = f"has no whole year in the ten up to {inputs.year}"
    else:
        counts = np.array(
            [on_launch_boundaries(origin, ref, year, inputs.table(ref, year, gaps=True)) for year in years[-rows:]]
        )
        known = np.count_nonzero(~np.isnan(counts), axis=0)
        if known.any():
            return np.where(known > 0, np.nansum(counts, axis=0) / known.clip(1), np.nan)
        cause = "has no figures for its latest years"
    report("register not used", f"{ref} {cause}, so the projection does without it.", dated=False)
    return None
