"""Recognises what publishers write for a total, a footnote mark or a missing code, in several languages."""

import re

from ...study.labels.label_forms import fold

_SUM_WORDS = (
    r"(grand |sub-?|overall )?totals?|sum|summe|insgesamt|gesamt|zusammen|totale|totaal|totalt|total general"
    r"|razem|ogółem|yhteensä|i alt|всего|итого|合計|合计|総数"
)
_ALL_WORDS = (
    r"(all|total)( (ages?|age groups|persons|people|sexes|genders|races|origins|causes|areas|years|population))?"
    r"|all categories.*|all usual residents|both( sexes)?|ensemble|todos|todas|ambos(( os)? sexos)?|_t"
    r"|todas las edades|todas as idades|tous (les )?âges( confondus)?|(les )?deux sexes"
    r"|alle( alters(gruppen|jahre|klassen))?|beide geschlechter|sexes réunis"
)
_SUM_LABEL = re.compile(rf"({_SUM_WORDS})[:.]?")
_TOTAL_LABEL = re.compile(rf"({_SUM_WORDS}|{_ALL_WORDS})[:.]?")
_CONTAINS_TOTAL = re.compile(r"(?:.*[ ,(])?((sub-?)?totals?|insgesamt|zusammen)\b.*")
_OF_WHICH = re.compile(r"(of (which|whom)|darunter|dar\.|dont|d[oa]s quais|de l[oa]s cuales)(?![a-z]).*")
_POSSIBLE_TOTAL = re.compile(r"all\b.*|persons|people|t")

TO_SUPERSCRIPT = str.maketrans("0123456789()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ")
"""Translates characters to their superscript forms."""
_SUPERSCRIPTS = "".join(map(chr, TO_SUPERSCRIPT.values()))
_FOOTNOTE = re.compile(
    rf"(?<=\S)(?: ?(?:[{_SUPERSCRIPTS}][{_SUPERSCRIPTS},/]*|[*†‡]+"
    r"|[(\[](?:(?:note )?\d\d?|[a-z]|(?:prov|prel|rev)[a-z.]*)[)\]])){1,3}$",
    re.IGNORECASE,
)
YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def is_sum(label: str) -> bool:
    """Returns whether a label is a word such as "Total", which means a sum even in a list of records."""
    return bool(_SUM_LABEL.fullmatch(fold(strip_footnote(label))))


def is_total(label: str) -> bool:
    """Returns whether a label certainly marks a total in a table of counts, as "Total" and "All ages" do."""
    return bool(_TOTAL_LABEL.fullmatch(fold(strip_footnote(label))))


def contains_total_word(label: str) -> bool:
    """Returns whether a label contains a word for a total, as "County total" does."""
    return bool(_CONTAINS_TOTAL.fullmatch(fold(strip_footnote(label))))


def may_be_total(label: str) -> bool:
    """Returns whether a label could mark a total. The figures must confirm one such as "Persons"."""
    return is_total(label) or contains_total_word(label) or bool(_POSSIBLE_TOTAL.fullmatch(fold(label)))


def is_of_which(label: str) -> bool:
    """Returns whether a label marks people whom another row already counts, as "of which women" does."""
    return bool(_OF_WHICH.fullmatch(fold(label)))


def strip_footnote(text: str) -> str:
    """Removes a footnote mark from the end of the text: "(1)", "[p]", "*" or a superscript."""
    return _FOOTNOTE.sub("", text) if len(text) < 300 else text


def is_missing_code(code: str) -> bool:
    """Returns whether a code is empty, or a placeholder such as "-9" or "N/A" for one that does not apply."""
    return bool(re.fullmatch(r"|-\d+|[-.]+|n/?a|null", code, re.IGNORECASE))
