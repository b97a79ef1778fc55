"""Rows that name a city, and that were read as those of the county, state or nation that it lies in."""

from collections.abc import Iterator

from ...study.errors import Finding
from ...study.extract import FILE, TypedRows
from ...study.findings import COLUMN_NOT_READ
from ...study.geography import Geography
from ...study.labels.label_forms import fold_code, fold_name


def unread_groupings(typed: TypedRows, geography: Geography) -> Iterator[Finding]:
    """A warning if every row names an area of a grouping that leaves out some of the larger areas they were read for.

    A source whose `columns` or `constants` name its level has said which areas its rows are for.
    """
    level = next((each for each in geography.area_columns if each in typed.rows), None)
    if level == geography.finest or level in geography.groupings or level in typed.named:
        return
    for grouping in geography.groupings:
        is_whole = (geography.parents(geography.finest, grouping) >= 0).all()
        if is_whole or (level and geography.adds_up(level, grouping)):
            continue
        known, headings = geography.spellings(grouping), {fold_name(grouping), fold_name(f"{grouping}_name")}
        for heading, cells in typed.unread_columns().items():
            labels = [fold_code(str(label)) for label in cells.unique()]
            found = [label for label in labels if label in known]
            # Under another heading, small numbers are as likely to be a class or a count as a code.
            is_named = fold_name(heading) in headings or not all(each.isdecimal() and len(each) < 4 for each in found)
            if found and is_named and cells.notna().all() and 2 * len(found) >= min(len(labels), len(known)):
                whole = level or "nation"
                other = f'columns = {{ {level} = "{level}" }}' if level else "its area in constants"
                text = (
                    f'Each row names a {grouping} in "{heading}", but is read as the {whole}\'s, and so stands for '
                    f"the areas that are in no {grouping} too. If it is for the {grouping} alone, give the source "
                    f'columns = {{ {grouping} = "{heading}" }}. If it stands for the {whole}, give it {other}.'
                )
                yield Finding("warning", COLUMN_NOT_READ, text, file=str(typed.rows[FILE].iloc[0]))
                return
