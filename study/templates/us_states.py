"""The states of the United States, for the template of one state."""

from dataclasses import dataclass
from difflib import get_close_matches

# FIPS code, postal code and name. Source: U.S. Census Bureau.
_STATES = """\
01 AL Alabama; 02 AK Alaska; 04 AZ Arizona; 05 AR Arkansas; 06 CA California; 08 CO Colorado; 09 CT Connecticut;
10 DE Delaware; 11 DC District of Columbia; 12 FL Florida; 13 GA Georgia; 15 HI Hawaii; 16 ID Idaho; 17 IL Illinois;
18 IN Indiana; 19 IA Iowa; 20 KS Kansas; 21 KY Kentucky; 22 LA Louisiana; 23 ME Maine; 24 MD Maryland;
25 MA Massachusetts; 26 MI Michigan; 27 MN Minnesota; 28 MS Mississippi; 29 MO Missouri; 30 MT Montana;
31 NE Nebraska; 32 NV Nevada; 33 NH New Hampshire; 34 NJ New Jersey; 35 NM New Mexico; 36 NY New York;
37 NC North Carolina; 38 ND North Dakota; 39 OH Ohio; 40 OK Oklahoma; 41 OR Oregon; 42 PA Pennsylvania;
44 RI Rhode Island; 45 SC South Carolina; 46 SD South Dakota; 47 TN Tennessee; 48 TX Texas; 49 UT Utah; 50 VT Vermont;
51 VA Virginia; 53 WA Washington; 54 WV West Virginia; 55 WI Wisconsin; 56 WY Wyoming"""
_WITH_TOWNSHIPS = "CT IL IN KS MA ME MI MN MO ND NE NH NJ NY OH PA RI SD VT WI"


@dataclass(frozen=True)
class State:
    fips: str
    postal: str
    name: str

    @property
    def has_back_test(self) -> bool:
        """Whether the 2010s can be back-tested.

        Connecticut's planning regions do not nest in its counties before 2022.
        """
        return self.postal != "CT"

    @property
    def has_townships(self) -> bool:
        """Whether its county subdivisions are governments, for which the Bureau makes estimates."""
        return self.postal in _WITH_TOWNSHIPS.split()


STATES = [State(*entry.split(maxsplit=2)) for entry in _STATES.split(";")]


def find_state(text: str) -> State:
    """Returns the state with this name, postal code or FIPS code. Raises `ValueError` if there is none."""
    key = " ".join(text.replace(".", "").split()).casefold()
    for state in STATES:
        if key in (state.name.casefold(), state.postal.casefold(), state.fips, state.fips.lstrip("0")):
            return state
    near = get_close_matches(key.title(), [state.name for state in STATES], n=1, cutoff=0.75)
    raise ValueError(
        f'"{text}" is not one of the 50 states or the District of Columbia. '
        + (f'Did you mean "{near[0]}"?' if near else "Give a name, postal code or FIPS code: Colorado, CO or 08.")
    )
