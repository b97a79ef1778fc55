"""The few methods that a new user should start with.

`postcensal methods` prints them first, and a test keeps the table of docs/methods/index.md equal to them.
"""

from typing import NamedTuple


class FirstChoice(NamedTuple):
    name: str
    purpose: str
    data: str


HEADINGS = ("Method", "To estimate", "You need")
FIRST_CHOICES = (
    FirstChoice("auto", "Each area's population", "A census. Earlier censuses and any registers improve it"),
    FirstChoice("accounting", "Each area's population, as a plain sum", "A census, and births, deaths and migration"),
    FirstChoice("housing_unit", "The population of cities", "A census, and dwellings or building permits"),
    FirstChoice("cohort_spree", "People by sex, age and race", "A census by those classes, and current totals"),
    FirstChoice("spree", "Any other breakdown, such as religion", "A census table, and current totals"),
    FirstChoice("fay_herriot", "A rate or mean, such as poverty", "A survey, and indicators for every area"),
    FirstChoice("projection", "Future years", "A series of estimates, named in the key projects"),
    FirstChoice("intercensal", "The years between two censuses", "That decade's estimates, and both censuses"),
)
