"""The Bureau's files by race and Hispanic origin. All but the last test read simulated files."""

import pytest

from postcensal.study.errors import InputError
from support import SHARED, needs_shared

CODES = ["H", "NHWA", "NHBA", "NHIA", "NHAA", "NHNA", "NHTOM"]
OVERLAPPING = ["WA", "WAC", "NH", "NHWAC", "HWA", "HTOM"]
OPTIONS = 'values = ["population"]\nby = ["sex", "age", "race"]\npreset = "us-county-race-2020s"\n'


@pytest.fixture
def alldata(read, write):
    def alldata(vintage, codes=CODES, total=28):
        """The groups have 1 to 7 people of each sex and age, times the year's code."""
        columns = {"TOT": total} | dict.fromkeys(OVERLAPPING, 9) | {code: CODES.index(code) + 1 for code in codes}
        text = "SUMLEV,STATE,COUNTY,YEAR,AGEGRP," + ",".join(f"{code}_MALE,{code}_FEMALE" for code in columns)
        for year in range(1, vintage - 2017):
            for age in range(19):
                cells = [people * year * (1 if age else 18) for people in columns.values() for _ in "MF"]
                text += f"\n50,1,1,{year},{age}," + ",".join(map(str, cells))
        return read(None, f'path = "{write(f"cc-est{vintage}-alldata-01.csv", text).name}"\n{OPTIONS}')

    return alldata


@pytest.mark.parametrize("vintage", [2021, 2025, 2029])
def test_every_vintage_gives_seven_groups_that_count_everyone_once(alldata, vintage):
    frame = alldata(vintage).frame
    assert frame.groupby("year")["population"].sum().to_dict() == {
        year: 28 * 36 * (year - 2018) for year in range(2020, vintage + 1)
    }
    girls = frame.query("year == 2020 and sex == 'female' and age == '0-4'").set_index("race")["population"]
    assert (len(girls), girls["Hispanic"], girls["Asian, not Hispanic"]) == (7, 2, 10)


def test_groups_that_miss_the_total_are_refused(alldata):
    with pytest.raises(
        InputError, match=r"do not add up to TOT_MALE.*COUNTY 1, YEAR 1, AGEGRP 0, with 504 against 522"
    ):
        alldata(2024, total=29)


def test_a_file_without_a_group_is_refused(alldata):
    with pytest.raises(InputError, match="lacks the columns NHTOM_MALE"):
        alldata(2024, CODES[:-1])


def test_another_decade_is_pointed_to_its_own_preset_by_race(alldata):
    with pytest.raises(InputError, match='Use the preset "us-county-race-2010s"'):
        alldata(2019)


@needs_shared
def test_pennsylvania_adds_up_to_the_published_total(read):
    counties = [f"42{code:03}" for code in range(1, 134, 2)]
    extract = read(None, f'path = "cc-est2024-alldata-42.csv.gz"\n{OPTIONS}', counties, SHARED / "formats")
    assert extract.frame.query("year == 2024")["population"].sum() == 13_078_751
    assert not [note.message for note in extract.notes if note.severity == "warning"]
