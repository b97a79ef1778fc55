"""What an interval means, for a general reader, from the stored words of the column `interval_covers`."""

from functools import lru_cache

from ..series_facts import SeriesFacts

_FULL_NOTE = "Nine times in ten, the true figure should lie within the 90% interval."
_PARTIAL_NOTE = (
    "The 90% interval allows for only a part of the error, so the true figure may lie outside it more often than one "
    "time in ten."
)
_PROJECTION_NOTE = "The 90% interval shows how far past projections were out. The future may lie outside it."
_CHANCE = "the chance of who was surveyed"
_BASES = {
    "borrowed from ": "the errors that some of the methods behind this one made in an earlier period",
    "all error in the back-test": "the method's errors in an earlier period",
    "%) and the defaults": "the method's errors between earlier censuses, both here and in nine countries",
    "all error, by the defaults": "the method's errors between the censuses of nine countries",
    "all error, by the back-test": "the method's errors between earlier censuses",
    "scaled by this study's back-test": "the errors of past projections in other countries, adjusted by a test here",
    "ten-year projections of US": "the errors of ten-year projections for US counties and English and Welsh districts",
    "errors of US counties by origin": "the method's errors for groups of people in US counties from 2000 to 2010",
    "sampling error only": f"{_CHANCE} alone, and not on how an area differs from the larger region",
    "sampling error of the margins only": f"{_CHANCE} for the totals alone, and not on how these are shared out",
    "sampling and model error": f"{_CHANCE}, and on how far areas differ from the model",
    "the average error over sampled areas": "the average error in the areas that were surveyed",
    "drift since the census and sampling error": f"{_CHANCE}, and on how far areas have changed since the census",
}
"""By a phrase of the stored text. The first that is found applies."""
_PARTIAL = ("sampling error only", "sampling error of the margins only")
_CENSUS = "nothing: it is the census"


@lru_cache(maxsize=1024)
def plain_basis(covers: str) -> str:
    """Returns a sentence on what an interval rests on. The words of a user's own method are quoted."""
    if covers == _CENSUS:
        return "The figure is the census's, and its interval allows for no error."
    if covers == "sampling error":
        return f"The intervals rest on {_CHANCE}."
    if (phrase := _phrase_in(covers)) is None:
        return f"In the method's own words, the intervals allow for “{covers}”."
    text = f"The intervals rest on {_BASES[phrase]}."
    if "outlying or missing area" in covers:
        text += " Areas with extreme errors or no figure were left out of that test."
    if "without any error of the margin by group" in covers:
        text += " They do not allow for errors in each group's total."
    if "untested, as the horizon" in covers:
        text += " They have not been tested this far ahead."
    return text


def interval_meaning(facts: SeriesFacts, level: str | None = None) -> str:
    """Returns a sentence on how far a reader can rely on a series' intervals, at one level or at all."""
    if facts.outline.projects:
        return _PROJECTION_NOTE
    notes = (note for note in facts.interval_notes if note["bounded"] and level in (None, note["level"]))
    return _PARTIAL_NOTE if any(is_partial(note["text"]) for note in notes) else _FULL_NOTE


def is_partial(covers: str) -> bool:
    """Returns whether an interval is known to leave out a large part of the error."""
    return _phrase_in(covers) in _PARTIAL


def _phrase_in(covers: str) -> str | None:
    return next((phrase for phrase in _BASES if phrase in covers), None)
