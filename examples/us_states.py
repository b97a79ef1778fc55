"""The states of the United States, for the template of one state."""

from dataclasses import dataclass
from difflib import get_close_matches

from ..study.errors import InputError

# FIPS code, postal code, the number of counties and their equivalents in 2024, and name. Source: U.S. Census Bureau.
_STATES = """\
01 AL 67 Alabama; 02 AK 30 Alaska; 04 AZ 15 Arizona; 05 AR 75 Arkansas; 06 CA 58 California; 08 CO 64 Colorado;
09 CT 9 Connecticut; 10 DE 3 Delaware; 11 DC 1 District of Columbia; 12 FL 67 Florida; 13 GA 159 Georgia;
15 HI 5 Hawaii; 16 ID 44 Idaho; 17 IL 102 Illinois; 18 IN 92 Indiana; 19 IA 99 Iowa; 20 KS 105 Kansas;
21 KY 120 Kentucky; 22 LA 64 Louisiana; 23 ME 16 Maine; 24 MD 24 Maryland; 25 MA 14 Massachusetts; 26 MI 83 Michigan;
27 MN 87 Minnesota; 28 MS 82 Mississippi; 29 MO 115 Missouri; 30 MT 56 Montana; 31 NE 93 Nebraska; 32 NV 17 Nevada;
33 NH 10 New Hampshire; 34 NJ 21 New Jersey; 35 NM 33 New Mexico; 36 NY 62 New York; 37 NC 100 North Carolina;
38 ND 53 North Dakota; 39 OH 88 Ohio; 40 OK 77 Oklahoma; 41 OR 36 Oregon; 42 PA 67 Pennsylvania; 44 RI 5 Rhode Island;
45 SC 46 South Carolina; 46 SD 66 South Dakota; 47 TN 95 Tennessee; 48 TX 254 Texas; 49 UT 29 Utah; 50 VT 14 Vermont;
51 VA 133 Virginia; 53 WA 39 Washington; 54 WV 55 West Virginia; 55 WI 72 Wisconsin; 56 WY 23 Wyoming"""
_MIN_TRAINING_COUNTIES = 17
"""The fewest counties from which `lasting` can learn weights for three methods, with a tenth of them held out."""


@dataclass(frozen=True)
class State:
    fips: str
    postal: str
    counties: int
    name: str

    @property
    def has_back_test(self) -> bool:
        """Whether the 2010s can be back-tested.

        Connecticut's planning regions do not nest in its counties before 2022.
        """
        return self.postal != "CT"

    @property
    def can_learn_weights(self) -> bool:
        """Whether the state has a back-test with enough counties to learn the weights of `lasting`."""
        return self.has_back_test and self.counties >= _MIN_TRAINING_COUNTIES


STATES = [
    State(fips, postal, int(counties), name)
    for fips, postal, counties, name in (entry.split(maxsplit=3) for entry in _STATES.split(";"))
]


def find_state(text: str) -> State:
    """Returns the state with this name, postal code or FIPS code."""
    key = " ".join(text.replace(".", "").split()).casefold()
    for state in STATES:
        if key in (state.name.casefold(), state.postal.casefold(), state.fips, state.fips.lstrip("0")):
            return state
    near = get_close_matches(key.title(), [state.name for state in STATES], n=1, cutoff=0.75)
    raise InputError(
        f'--state: "{text}" is not one of the 50 states or the District of Columbia. '
        + (f'Did you mean "{near[0]}"?' if near else "Give a name, postal code or FIPS code: Colorado, CO or 08.")
    )
