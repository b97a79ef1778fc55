"""The packaged study of one US state, for what its office publishes."""

from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import listed, suggestion
from .us_states import State, find_state

US_STATE_FILE = Path(__file__).with_name("us-state.toml.jinja")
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


class ChoiceError(ValueError):
    """A state, vintage or product that the template does not have. `choice` says which of the three."""

    def __init__(self, choice: str, message: str) -> None:
        super().__init__(message)
        self.choice = choice


def us_state_text(file: Path, state: str, vintage: object, products: Collection[str]) -> str:
    """Returns a Jinja file, filled in for these choices. `state` is a name, a postal code or a FIPS code."""
    try:
        found = find_state(state)
    except ValueError as error:
        raise ChoiceError("state", str(error)) from None
    if unknown := [each for each in products if each not in PRODUCTS]:
        raise ChoiceError("products", f'The template has no product "{unknown[0]}". {suggestion(unknown[0], PRODUCTS)}')
    if not isinstance(vintage, int) or vintage not in VINTAGES:
        given = "" if vintage is None else f", not {vintage!r}"
        raise ChoiceError(
            "vintage",
            f"The template needs one of the Bureau's vintages {VINTAGES[0]} to {VINTAGES[-1]}{given}. "
            f"Give a year such as {NEWEST_VINTAGE}.",
        )
    if vintage <= 2020 and (later := [each for each in _SINCE_2020 if each in products]):
        raise ChoiceError("vintage", f"The template has {listed(later)} from vintage 2021 on. Give a later vintage.")
    return _compiled(file).render(_variables(found, vintage, products))


def _variables(state: State, vintage: int, products: Collection[str]) -> dict[str, Any]:
    census = 2020 if vintage > 2020 else 2010
    return {product: product in products for product in PRODUCTS} | {
        "products": [product for product in PRODUCTS if product in products],
        "state": state,
        "vintage": vintage,
        "census": census,
        "back_test": census == 2020 and state.has_back_test,
        "projected_to": 5 * ((vintage + _PROJECTED_YEARS + 4) // 5),
        "outlines": min(vintage, _LAST_BOUNDARY_CHANGE),
    }


@cache
def _compiled(file: Path) -> Any:
    from jinja2 import StrictUndefined, Template

    text = file.read_text(encoding="utf-8")
    return Template(text, trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined)
