"""Recognises a publisher's layout from a file's columns."""

import re

from ...study.keys.preset_checks import county_ages_preset
from ...study.labels.label_forms import fold_name
from ..common.cells import distinct
from ..formats.typed_formats import JSON_ROWS
from .inspection import Inspection


def preset_for(found: Inspection) -> str | None:
    """Returns the name of the preset that fits a file, or None."""
    names = {fold_name(column.name.partition(":")[0]): column for column in found.columns}
    if {"sumlev", "state", "county", "year"} <= set(names):
        people = [column.cells for name, column in names.items() if name.endswith("male")]
        return county_ages_preset(found.path.name, names["year"].cells, people)
    if {"sumlev", "state"} <= set(names):
        return "us-estimates-" + ("places" if "place" in names else "counties" if "county" in names else "states")
    if {"geoid", "name"} <= set(names):
        starts = {label[:9] for label in distinct(names["geoid"].cells)}
        return "data-census-gov" + (
            "-counties" if "0500000US" in starts else "-states" if "0400000US" in starts else ""
        )
    for preset, needed in (("sdmx", {"timeperiod", "obsvalue"}), ("ipums", {"serial", "year"})):
        if needed <= set(names):
            return preset
    if "afact" in names and found.sheet.header_lines == [1, 2] and {"state", "county"} & set(names):
        return "geocorr"
    if found.sheet.names[0] == "Notes" and any(name.endswith(" Code") for name in found.sheet.names):
        return "cdc-wonder"
    if "geo\\" in found.sheet.names[0].lower():
        return "eurostat"
    if found.sheet.format == JSON_ROWS and any(re.search(r"_\d{3}[EM]$", name) for name in found.sheet.names):
        return "census-api"
    return None
