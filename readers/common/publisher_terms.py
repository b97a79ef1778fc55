"""What publishers write for a total, a footnote or an absent code."""

import re

from ...study.labels.label_forms import fold

_SUM = (
    r"(grand |sub-?|overall )?totals?|sum|summe|insgesamt|gesamt|zusammen|totale|totaal|totalt|total general"
    r"|razem|ogółem|yhteensä|i alt|всего|итого|合計|合计|総数"
)
_WHOLE = (
    r"(all|total)( (ages?|age groups|persons|people|sexes|genders|races|origins|causes|areas|years|population))?"
    r"|all categories.*|all usual residents|both( sexes)?|ensemble|todos|todas|ambos( os)? sexos|_t"
    r"|todas las edades|todas as idades|tous (les )?âges( confondus)?|(les )?deux sexes"
    r"|alle( alters(gruppen|jahre|klassen))?|beide geschlechter|sexes réunis"
)
_ADDED = re.compile(rf"({_SUM})[:.]?")
_CERTAIN = re.compile(rf"({_SUM}|{_WHOLE})[:.]?")
_NAMED = re.compile(r"(?:.*[ ,(])?((sub-?)?totals?|insgesamt|zusammen)\b.*")
_PART = re.compile(r"(of (which|whom)|darunter|dar\.|dont|d[oa]s quais|de l[oa]s cuales)(?![a-z]).*")
_POSSIBLE = re.compile(r"all\b.*|persons|people|t")

RAISED = str.maketrans("0123456789()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ")
_RAISED = "".join(map(chr, RAISED.values()))
_FOOTNOTE = re.compile(
    rf"(?<=\S)(?: ?(?:[{_RAISED}][{_RAISED},/]*|[*†‡]+"
    r"|[(\[](?:(?:note )?\d\d?|[a-z]|(?:prov|prel|rev)[a-z.]*)[)\]])){1,3}$",
    re.IGNORECASE,
)
YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def is_sum(label: str) -> bool:
    """A word that can mean nothing but a sum, even in a list of records."""
    return bool(_ADDED.fullmatch(fold(unmarked(label))))


def is_total(label: str) -> bool:
    return bool(_CERTAIN.fullmatch(fold(unmarked(label))))


def names_total(label: str) -> bool:
    """Such as "County total"."""
    return bool(_NAMED.fullmatch(fold(unmarked(label))))


def may_be_total(label: str) -> bool:
    return is_total(label) or names_total(label) or bool(_POSSIBLE.fullmatch(fold(label)))


def is_part(label: str) -> bool:
    """Such as "of which women": people whom another row has counted."""
    return bool(_PART.fullmatch(fold(label)))


def unmarked(text: str) -> str:
    """Without the mark of a footnote at its end: "(1)", "[p]", "*" or a raised digit."""
    return _FOOTNOTE.sub("", text) if len(text) < 300 else text


def is_vacant(code: str) -> bool:
    """An empty cell, or what stands in for a code that does not apply."""
    return bool(re.fullmatch(r"|-\d+|[-.]+|n/?a|null", code, re.IGNORECASE))
