"""A series' categories as sex x age, and other measures on those axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from ...estimators.ages.bands import band_of, single_years
from ...estimators.ages.events_by_age import Events
from ...estimators.array_checks import Floats, Integers
from ...structures.tables.coarser_classes import Classification
from ...study.errors import InputError, listed
from ...study.labels.age_labels import AgeBand, age_band, age_bands
from ..base import Inputs


@dataclass(frozen=True, eq=False)
class AgeAxis:
    """How a series' categories map to sex x age. "Sex" means all the category columns other than age, combined."""

    column: str
    ages: Integers
    """The first age of each band."""
    others: dict[str, list[str]]
    """The labels of each of the other category columns."""
    position: Integers
    """The position among the series' categories of each sex x age."""

    def table(self, grid: Floats) -> Floats:
        """Reshapes area x category to area x sex x age."""
        return grid[:, self.position]

    def grid(self, table: Floats) -> Floats:
        """Reshapes area x sex x age to area x category."""
        return table.reshape(len(table), -1)[:, np.argsort(self.position.ravel())]

    def events(self, counts: Floats, classes: Classification) -> Events:
        """Counts in the given classes, with the class of each sex and single year of age."""
        by_band = classes.of_category[self.position]
        return Events(counts.reshape(len(counts), -1), by_band[:, band_of(self.ages, single_years(self.ages))])


def age_axis(inputs: Inputs) -> AgeAxis:
    """Finds the category column that holds the ages, and checks its bands."""
    return inputs.cached("age axis", lambda: _find(inputs))


def first_ages(labels: Sequence[str], owner: str, parsed: Mapping[str, AgeBand] | None = None) -> Integers:
    """The first age of each band. The labels must be in order and cover every age once; errors name their `owner`."""
    bands = list(map((parsed or age_bands(labels)).get, labels))
    if odd := [label for label, band in zip(labels, bands, strict=True) if band is None]:
        raise InputError(f"{owner} has {listed(odd)}, which is not an age. Recode it, or name it in share_out.")
    reached: int | None = 0
    for label, band in zip(labels, filter(None, bands), strict=True):
        if band.low != reached:
            fault = "overlaps the band before" if reached is None or band.low < reached else f"leaves out age {reached}"
            raise InputError(f'In {owner}, "{label}" {fault}. The bands must cover every age from 0, once.')
        reached = None if band.high is None else band.high + 1
    if len(labels) < 2:
        raise InputError(f"{owner} has only one band of ages. Name a table with several.")
    return np.array([band.low for band in bands if band])


def _find(inputs: Inputs) -> AgeAxis:
    labels = {column: inputs.labels(column).tolist() for column in inputs.series.category_columns}
    ages = [
        column for column, own in labels.items() if sum(age_band(label) is not None for label in own) > len(own) / 2
    ]
    # Codes such as 1 and 2 for the sexes read as ages too, but have no open band, and are few.
    ranked = {column: (any(_is_open(label) for label in labels[column]), len(labels[column])) for column in ages}
    if not ranked:
        raise InputError(f'No column of {listed(labels)} holds ages. Label them as "0-4", "5-9" and so on, to "85+".')
    column = max(ranked, key=lambda name: ranked[name])
    own = labels[column]
    firsts = first_ages(own, f"the {column} of {inputs.series.base}")
    if age_bands(own)[own[-1]].high is not None:
        text = f'The last {column}, "{own[-1]}", is taken to hold everyone older too. If so, label it "{firsts[-1]}+".'
        inputs.warn("open band", text, dated=False)
    sizes = [len(each) for each in labels.values()]
    position = np.moveaxis(np.arange(prod(sizes)).reshape(sizes), list(labels).index(column), -1).reshape(-1, len(own))
    return AgeAxis(column, firsts, {name: each for name, each in labels.items() if name != column}, position)


def _is_open(label: str) -> bool:
    band = age_band(label)
    return band is not None and band.high is None
