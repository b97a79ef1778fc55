"""The default headings of a series' base. Commands that only read a release need them, so nothing is imported here."""

CENSUS_TITLE = "Census"
NEUTRAL_TITLE = "Base"
"""True of whatever a series starts from."""
