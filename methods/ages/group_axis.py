"""The further categories of a series by age, such as race, whose classes each have their own cohorts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from ...estimators.array_checks import Floats, Integers
from ...study.errors import InputError, listed, suggestion
from ...study.labels.unknown_labels import is_sex, is_sex_in_english
from ..base import Series
from .axis import AgeAxis


@dataclass(frozen=True, eq=False)
class GroupAxis:
    """How a series' categories map to group x sex x age. A series by sex and age alone has one group."""

    columns: list[str]
    """The columns that make the groups."""
    sexes: list[str]
    """The column of the sexes, if there is one."""
    position: Integers
    """The position among the series' categories of each group x sex x age."""

    @property
    def totals(self) -> list[list[str]]:
        """The sets of columns that the groups have totals by: each alone, and all together."""
        return [[column] for column in self.columns] + ([self.columns] if len(self.columns) > 1 else [])

    def table(self, grid: Floats) -> Floats:
        """Reshapes area x category to area x group x sex x age."""
        return grid[:, self.position]

    def grid(self, table: Floats) -> Floats:
        """Reshapes area x group x sex x age to area x category."""
        return table.reshape(len(table), -1)[:, np.argsort(self.position.ravel())]

    def summed(self, grid: Floats) -> Floats:
        """Adds up area x category to area x sex x age."""
        return self.table(grid).sum(axis=1)


def group_axis(axis: AgeAxis, columns: Sequence[str]) -> GroupAxis:
    """The axes when `columns` make the groups, and the others besides age are the sexes."""
    if axis.column in columns:
        raise InputError(f"cohorts_by names {axis.column}, which holds the ages. Remove that.")
    names, sizes = list(axis.others), [len(labels) for labels in axis.others.values()]
    groups, sexes = [name for name in names if name in columns], [name for name in names if name not in columns]
    position = axis.position.reshape(*sizes, -1).transpose(*map(names.index, [*groups, *sexes]), len(names))
    return GroupAxis(
        groups, sexes, position.reshape(prod(len(axis.others[name]) for name in groups), -1, len(axis.ages))
    )


def check_cohorts_by(named: Sequence[str] | None, series: Series) -> None:
    """Raises `ValueError` if the option `cohorts_by` names a column that the series lacks."""
    for name in named or []:
        if name not in series.category_columns:
            hint = suggestion(name, series.category_columns)
            raise ValueError(f'cohorts_by names "{name}", which is not in the series\' category. {hint}')


def group_columns(axis: AgeAxis, named: Sequence[str] | None) -> list[str]:
    """The columns that `cohorts_by` names, or by default all but those of age and sex."""
    others = axis.others
    sexes = [name for name in others if (is_sex_in_english(name) if named is None else name not in named)]
    if named is None and len(axis.position) <= 2:
        return []
    if named is None and not sexes and (pairs := [name for name, labels in others.items() if len(labels) == 2]):
        sexes = [name for name in pairs if is_sex(name)]
        if not sexes:
            raise InputError(
                f"No column is named sex, and {listed(pairs)} may hold the sexes. List the columns other than sex and "
                'age in cohorts_by, as in cohorts_by = ["race"].'
            )
    if (classes := prod(len(others[name]) for name in sexes)) > 2:
        raise InputError(
            f"{listed(sexes)} is taken for the sexes, but has {classes} classes. Name it in cohorts_by, so that each "
            "class has its own cohorts, or give the source share_out for an unknown sex."
        )
    return [name for name in others if name not in sexes] if named is None else list(named)
