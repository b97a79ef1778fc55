"""Each area's fertility and mortality on the launch day, and the births and deaths that they give in a year."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..ages.bands import regroup, within
from ..ages.life_table_columns import life_expectancy
from ..ages.span import EarlierCensus
from ..ages.survival import in_single_years, older, standard_rates
from ..array_checks import Floats, Integers, ratio
from .launch import Launch

MORTALITY_DECLINE = 0.01
"""Death rates fall by this share each year, which adds about a year of life expectancy in a decade."""
CRUDE_AGEING = 0.01
"""Without ages, the crude birth rate falls and the crude death rate rises by this share a year, as people age."""
MOTHERS_MEAN_AGE, MOTHERS_SPREAD = 29.0, 6.0
"""The mean and standard deviation of the standard curve of fertility by age."""
PRIOR_EVENTS = 20.0
"""An area's level is drawn toward that of all areas, as if it had this many more events a year at the common rate."""
OLD = 70
"""From this age on, a cohort of all the areas together is taken to shrink by death alone."""
_YEARS_BEFORE_LAUNCH = 1.5
"""How long before the launch the registered events fell, on average."""
_INFANTS_IN_BIRTH_YEAR = 0.85


@dataclass(frozen=True, eq=False, repr=False)
class NaturalChange:
    """A year without migration. Deaths are by age at its start, with the newborn's at age 0."""

    births: Floats
    """Area x sex."""
    deaths: Floats
    survivors: Floats
    """The people at its end, by their age then."""


@dataclass(frozen=True, eq=False, repr=False)
class Vitals:
    """The rates of one year. For a population in total alone they are crude rates."""

    fertility: Floats
    """Each area's total fertility rate."""
    mothers: Floats
    """Sex x single year of age: a person's births in a year, if total fertility is 1."""
    sexes: Floats
    """Each sex's share of births."""
    death_rates: Floats
    """Area x sex x single year of age."""

    @property
    def has_ages(self) -> bool:
        return self.mothers.shape[-1] > 1

    def later(self, years: int) -> Self:
        """Return the rates that the baseline assumes after some years."""
        if self.has_ages:
            return replace(self, death_rates=self.death_rates * np.exp(-MORTALITY_DECLINE * years))
        ageing = np.exp(CRUDE_AGEING * years)
        return replace(self, fertility=self.fertility / ageing, death_rates=self.death_rates * ageing)

    def exposure(self, people: Floats) -> Floats:
        """Return each area's births in a year, if total fertility is 1."""
        return people.reshape(len(people), -1) @ self.mothers.ravel()

    def natural_change(self, people: Floats) -> NaturalChange:
        births, rates = (self.fertility * self.exposure(people))[:, None] * self.sexes, self.death_rates
        if not self.has_ages:
            deaths = people * rates.clip(max=1)
            return NaturalChange(births, deaths, people - deaths + births[..., None])
        deaths = people * -np.expm1(-_over_a_birthday(rates))
        survivors, infants = older(people - deaths, 1), births * -np.expm1(-_INFANTS_IN_BIRTH_YEAR * rates[..., 0])
        survivors[..., 0] = births - infants
        deaths[..., 0] += infants
        return NaturalChange(births, deaths, survivors)

    def exposed(self, people: Floats) -> tuple[Floats, Floats]:
        """Return the deaths and the people behind each area's rates for both sexes, by age. Both can be added up."""
        weights = people + 1e-9
        return (weights * self.death_rates).sum(axis=1), weights.sum(axis=1)


def expectancy_of(deaths: Floats, people: Floats) -> Floats:
    """Return the life expectancy at birth from sums of what `Vitals.exposed` gives."""
    return life_expectancy(ratio(deaths, people, 0))


def vitals_at_launch(launch: Launch) -> tuple[Floats, Vitals]:
    """Return the people by single year of age, and the rates that fit the registers or else the age structure."""
    if launch.ages is None:
        return launch.people, _crude_rates(launch)
    rates = _standard_by_sex(launch, launch.ages) if launch.life_table is None else launch.life_table
    people = in_single_years(launch.people, launch.ages, rates)
    if launch.life_table is None and launch.earlier is not None:
        rates = rates * _old_age_factors(launch, launch.earlier, rates[0])
    rates = np.broadcast_to(rates, people.shape)
    if launch.deaths is not None:
        expected = (people * -np.expm1(-_over_a_birthday(rates))).sum(axis=(1, 2))
        rates = rates * _level(launch.deaths, expected, 1.0)[:, None, None]
    children = people[..., :5].sum(axis=-1)
    sexes = (children.sum(axis=0) + 1e-9) / (children.sum(axis=0) + 1e-9).sum()
    if launch.births is None:
        births, years_ago = (children * np.exp(rates[..., 0])).sum(axis=1) / 5, 2.5
    else:
        births, years_ago = launch.births, _YEARS_BEFORE_LAUNCH
    mothers = _mothers(launch, 0.5)
    exposure = (people * mothers).sum(axis=(1, 2))
    # The mothers of then were younger. Only all areas together show that, as students have come and gone since.
    exposure *= ratio((people.sum(axis=0) * _mothers(launch, -years_ago)).sum(), exposure.sum(), 1)
    return people, Vitals(_level(births, exposure, 0.0), mothers, sexes, rates)


def closed_cohorts(launch: Launch, earlier: EarlierCensus, rates: Floats) -> tuple[Floats, Floats, Integers]:
    """Return all areas together by sex and band: now, and as the earlier census would be without migration.

    `rates` are today's, by sex x single year. The bands, which come last, are those that both tables have.
    """
    assert launch.ages is not None
    own = launch.ages if earlier.ages is None else earlier.ages
    ages, known = np.intersect1d(launch.ages, own), (earlier.counts.sum(axis=(1, 2)) > 0) & (launch.totals > 0)
    people = np.zeros(rates.shape)
    then = in_single_years(regroup(earlier.counts[known].sum(axis=0), own, ages), ages)
    people[:, : then.shape[-1]] = then
    steps = max(round(earlier.years), 1)
    hazard = _over_a_birthday(rates) * np.exp(MORTALITY_DECLINE * earlier.years / 2) * earlier.years / steps
    for _ in range(steps):
        people = older(people * np.exp(-hazard), earlier.years / steps)
    now = regroup(launch.people[known].sum(axis=0), launch.ages, ages)
    return now, regroup(people, launch.years_of_age, ages), ages


def _over_a_birthday(rates: Floats) -> Floats:
    """Return the rate over a year for those of each age at its start. Most infants who die are not yet among them."""
    hazard = (rates + np.concatenate([rates[..., 1:], rates[..., -1:]], axis=-1)) / 2
    hazard[..., 0] -= (_INFANTS_IN_BIRTH_YEAR - 0.5) * rates[..., 0]
    return hazard


def _mothers(launch: Launch, years_later: float) -> Floats:
    """Return the standard curve of fertility, for the age that each person has some years later."""
    age = launch.years_of_age + 0.5 + years_later
    curve = np.exp(-0.5 * ((age - MOTHERS_MEAN_AGE) / MOTHERS_SPREAD) ** 2) * ((age >= 15) & (age < 50))
    sexes = launch.people.shape[1]
    women = np.full(sexes, 0.5) if launch.women is None else np.eye(sexes)[launch.women]
    return women[:, None] * curve / curve.sum()


def _level(events: Floats, expected: Floats, otherwise: float) -> Floats:
    """Return each area's events as a multiple of those expected. An area with few known takes the common one."""
    known = ~np.isnan(events)
    events, expected = np.where(known, events, 0), expected * known
    if not expected.any():
        return np.full(len(events), otherwise)
    common = events.sum() / expected.sum()
    return common * (events + PRIOR_EVENTS) / (common * expected + PRIOR_EVENTS)


def _crude_rates(launch: Launch) -> Vitals:
    """Natural change is known only if both births and deaths are."""
    births = deaths = np.zeros(len(launch.totals))
    if launch.births is not None and launch.deaths is not None:
        births, deaths = (_level(each, launch.totals, 0.0) for each in (launch.births, launch.deaths))
    return Vitals(births, np.ones((1, 1)), np.ones(1), deaths[:, None, None])


def _standard_by_sex(launch: Launch, ages: Integers) -> Floats:
    """Return the standard death rates, higher for the sex whose share falls between the ages of 45 to 54 and 75 on."""
    standard, whole = standard_rates(launch.years_of_age), launch.people.sum(axis=0)
    middle, old = (whole @ within(ages, low, high) + PRIOR_EVENTS for low, high in ((45, 55), (75, 200)))
    survival = np.log(old / middle)
    return (np.exp((survival.mean() - survival) / standard[50:82].sum()).clip(0.5, 2)[:, None] * standard)[None]


def _old_age_factors(launch: Launch, earlier: EarlierCensus, rates: Floats) -> Floats:
    """Return the factor for each sex's rates with which the old of the earlier census leave as many as there are."""
    low, high = np.full((len(rates), 1), 0.25), np.full((len(rates), 1), 6.0)
    for _ in range(12):
        factors = np.sqrt(low * high)
        now, closed, ages = closed_cohorts(launch, earlier, rates * factors)
        if not (is_old := ages >= OLD).any() or not now[:, is_old].any():
            return np.ones(1)
        too_many = ((closed - now)[:, is_old].sum(axis=1) > 0)[:, None]
        low, high = np.where(too_many, factors, low), np.where(too_many, high, factors)
    return np.sqrt(low * high)
