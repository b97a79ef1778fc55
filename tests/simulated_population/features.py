"""The features of one world and its study, drawn from a seed."""

import random
from types import SimpleNamespace

SOMETIMES, OFTEN = (False, False, True), (False, True)

CHOICES = {
    # How births, deaths and moves go on. In a still world they cancel out, in a steady one each area has constant
    # numbers a year, and in an uneven one those change on random days.
    "pace": ("still", "steady", "steady", "steady", "uneven", "uneven"),
    "household_sizes": ("one", "by county", "by part"),
    "mix_drifts": SOMETIMES,
    # Events.
    "annexations": OFTEN,
    "annexations_across_counties": SOMETIMES,
    "new_cities": SOMETIMES,
    "mergers": SOMETIMES,
    "two_cities_become_one": (*[False] * 5, True),
    "prisons": OFTEN,
    "challenge": (None, None, None, "add", "set"),
    "missing_return": (None, None, None, "dwellings", "flows"),
    # Days and periods.
    # A run costs in proportion to its years, so most worlds have a shorter "decade".
    "years_between_censuses": (10, 5, 4, 4, 4),
    "census_days": ("estimate day", "estimate day", "another day", "another day", "one each"),
    "stock_day": ("estimate day", "estimate day, named", "another day"),
    "control_day": ("estimate day", "estimate day", "estimate day", "another day"),
    "flow_period": ("from_census", "from_census", "year", "calendar", "fiscal"),
    "decisions_by": ("date", "date", "year"),
    # Records.
    "boundaries": ("each_year", "each_year", "base"),
    "at_census": OFTEN,
    "one_source_for_both_decades": OFTEN,
    "unknown_ages": (*[False] * 5, True),  # A census lacks the age of one person in 32, whatever it is.
    "voters_by_city": (*[False] * 15, True),  # The parts outside the cities then take a fallback.
    "prison_list": ("yearly", "changes"),
    # The study.
    "levels": (*["parts"] * 3, "counties control parts"),
    "groupings": OFTEN,
    "overlay": (*[None] * 6, "by part", "by county", "partial", "on the census's boundaries"),
    "state_control": OFTEN,
    "rebase_control": SOMETIMES,  # Each state's total is then too high or too low, by one proportion in every year.
    "categories": (*[None] * 3, "sex", "sex and age"),
    "category_method": ("spree", "spree", "spree", "flows", "flows", "cohorts"),
    "further_category": SOMETIMES,  # Origin, whose mix differs by sex and age, but not by area.
    "category_names_decisions": OFTEN,
    "margin_of_shares": SOMETIMES,
    "method": ("accounting", "accounting", "housing_unit", "housing_unit", "censal_ratio", "trend", "last_census"),
    # In place of that method, `auto` with these sources.
    "auto": (*[None] * 16, "censuses", "flows", "residents", "every source"),
    "blend": (*[None] * 8, "arithmetic", "geometric"),
    "learning": (*[None] * 12, "ratio_correlation", "lasting", "combination"),
    "benchmark": (False, True, True),
    "intercensal": (*[None] * 4, "linear", "das_gupta"),
    # The housing table, and when its households are counted. Nine dwellings in ten are occupied.
    "housing": (None, None, "census", "yearly"),
    # The study is made again with a projection of each of its latest series.
    "projection": (*[False] * 9, True),
    # The study is made again with challenges that are pending or refused, if it has any decisions.
    "unaccepted_challenges": (*[False] * 9, True),
    # A second run, which doubles the cost.
    "rerun": (*[None] * 34, *["earlier year"] * 2, "revision", *["without a transfer"] * 3),
}
"""Each feature's values. One that is repeated is drawn more often."""


def draw_features(seed, **fixed):
    """Each feature has a generator of its own, so a new feature leaves the others of every seed as they were."""
    drawn = {name: random.Random(f"{seed} {name}").choice(values) for name, values in CHOICES.items()}
    features = SimpleNamespace(seed=seed, **drawn | fixed)
    _make_consistent(features)
    return features


def _make_consistent(features):
    if features.voters_by_city:  # Rows by city cannot be added up to counties, and do not show what a transfer moved.
        vars(features).update(groupings=True, levels="parts", boundaries="base", at_census=False)
        vars(features).update(method="censal_ratio", auto=None, learning=None, missing_return=None)
    if features.learning == "ratio_correlation":
        features.state_control = True  # It shares out a total,
        features.pace = "steady" if features.pace == "still" else features.pace  # and learns nothing from no change.
    if features.categories == "sex" and features.category_method == "cohorts":
        features.category_method = "spree"
    if features.rerun == "without a transfer":
        features.annexations = True
    if features.missing_return == "dwellings":
        features.method = "housing_unit"
    elif features.missing_return == "flows":
        features.method = "accounting"
    if features.method == "trend" and features.learning:
        features.method = "last_census"  # The first decade has no trend to learn from.
    unused = {
        "method": features.auto,
        "category_method": not features.categories,
        "category_names_decisions": not features.categories,
        "margin_of_shares": not features.categories,
        "mix_drifts": not features.categories,
        "unknown_ages": features.categories != "sex and age",
        "further_category": features.categories != "sex and age",
        "prison_list": not features.prisons,
        "control_day": not features.state_control,
        "rebase_control": not features.state_control,
    }
    vars(features).update({name: None for name, is_unused in unused.items() if is_unused})


def feature_names(values):
    """Such as "prisons" and "pace=steady", for pairs of a feature and its value."""
    return [name if value is True else f"{name}={value}" for name, value in values if value and name != "seed"]


def generator(features, purpose):
    """Random numbers that do not depend on how many were drawn for any other purpose."""
    return random.Random(f"{features.seed} {purpose}")
