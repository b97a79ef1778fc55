"""Writes the study of one US state, for what its office publishes."""

from collections.abc import Collection
from pathlib import Path

from ..study.errors import InputError, listed, suggestion
from .us_states import find_state

NEWEST_VINTAGE = 2025
"""The newest of the Census Bureau's county files that the template has been tested on."""
VINTAGES = range(2019, 2030)
PRODUCTS = ("cities", "housing", "ages", "race", "projection", "maps")
"""What a study can publish beside its counties' totals."""
_SINCE_2020 = ("housing", "ages", "race")
_LAST_BOUNDARY_CHANGE = 2022
"""Since this year, the outlines of any year serve for the counties of every vintage."""
_PROJECTED_YEARS = 20
"""A projection runs at least this far, and ends in a year that is a multiple of five."""


def us_state_study(state: str, vintage: int | None = None, products: Collection[str] = ()) -> str:
    """Returns the text of the study file. `state` is a name, a postal code or a FIPS code."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    found, vintage = find_state(state), NEWEST_VINTAGE if vintage is None else vintage
    if unknown := [each for each in products if each not in PRODUCTS]:
        raise InputError(f'The template has no option "{unknown[0]}". {suggestion(unknown[0], PRODUCTS)}')
    if vintage not in VINTAGES:
        raise InputError(
            f"--vintage: the template reads the Bureau's vintages {VINTAGES[0]} to {VINTAGES[-1]}, not {vintage}. "
            f"Leave it out for {NEWEST_VINTAGE}."
        )
    census = 2020 if vintage > 2020 else 2010
    if census < 2020 and (later := [f"--{each}" for each in _SINCE_2020 if each in products]):
        raise InputError(f"The template has {listed(later)} from vintage 2021 on. Give a later --vintage.")
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
    )
    return environment.get_template("us-state.toml.jinja").render(
        {product: product in products for product in PRODUCTS},
        state=found,
        vintage=vintage,
        census=census,
        back_test=census == 2020 and found.has_back_test,
        projected_to=5 * ((vintage + _PROJECTED_YEARS + 4) // 5),
        outlines=min(vintage, _LAST_BOUNDARY_CHANGE),
    )
