"""The key `housing` of a series."""

from ..strict import Ref, Strict


class Housing(Strict):
    dwellings: Ref
    """The yearly stock of dwellings: a measure, or another series' result. Its classifying columns are the types."""
    households: Ref | None = None
    """The occupied dwellings, at the census or in any years. In other years the latest occupancy rate is kept. Without
    it there is no household size or vacancy."""
    dwellings_at_census: Ref | None = None
    """The dwellings that the census counted. By default they are taken from the nearest rows of `dwellings`."""
    group_quarters: Ref | None = None
    """People in group quarters, for this table alone: no estimate changes. By default they are the series' own, or
    else a method's."""
