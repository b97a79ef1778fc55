"""A preset reads the file that it was written for, and no other. The files here are simulated."""

import pytest

from postcensal.study.errors import InputError
from postcensal.study.keys.presets import IDENTIFYING_COLUMNS, PRESETS

POSTCENSAL = [0, 0, *(0.25 + year for year in range(10))]
INTERCENSAL = [0, *(0.25 + year for year in range(10)), 10]
"""The years from the census of 2010 to the date of each YEAR code."""


def warnings_of(extract):
    return [note.message for note in extract.notes if note.severity == "warning"]


@pytest.fixture
def ages(read, write):
    def ages(name, times, preset):
        rows = [
            f"50,1,1,{code},{group},{1000 + 37 * group**2 + 40 * time:.0f},{2000 + 31 * group**2 + 40 * time:.0f}\n"
            for code, time in enumerate(times, 1)
            for group in range(1, 19)
        ]
        write(name, "SUMLEV,STATE,COUNTY,YEAR,AGEGRP,TOT_MALE,TOT_FEMALE\n" + "".join(rows))
        return read(
            None, f'path = "{name}"\nvalues = ["population"]\nby = ["sex", "age"]\npreset = "us-county-ages-{preset}"'
        )

    return ages


@pytest.mark.parametrize(
    ("name", "times", "preset"),
    [
        ("cc-est2020int-alldata.csv", INTERCENSAL, "2010s-intercensal"),
        ("ages.csv", INTERCENSAL, "2010s-intercensal"),
        ("CC-EST2019-ALLDATA.csv", POSTCENSAL, "2010s"),
        ("ages.csv", POSTCENSAL, "2010s"),
    ],
)
def test_each_file_by_age_is_read_for_its_own_years(ages, name, times, preset):
    extract = ages(name, times, preset)
    boys = extract.frame.query("sex == 'male' and age == '0-4'").set_index("year")["population"]
    assert boys.to_dict() == {2010 + year: 1047 + 40 * year for year in range(10)}
    assert not warnings_of(extract)


@pytest.mark.parametrize(
    ("name", "times", "preset", "words"),
    [
        ("CC-EST2020INT-ALLDATA.csv", INTERCENSAL, "2010s", "its name.*2010s-intercensal"),
        ("CC-EST2019-ALLDATA.csv", POSTCENSAL, "2020s", "its name"),
        ("co-est00int-alldata.csv", INTERCENSAL, "2010s", "its name"),
        ("ages.csv", INTERCENSAL, "2010s", "its figures.*2010s-intercensal"),
        ("ages.csv", INTERCENSAL, "2020s", "its figures"),
        ("ages.csv", POSTCENSAL, "2010s-intercensal", "its figures"),
        ("ages.csv", POSTCENSAL[:6], "2020s", "its figures"),
    ],
)
def test_a_file_with_other_year_codes_is_refused(ages, name, times, preset, words):
    with pytest.raises(InputError, match=words):
        ages(name, times, preset)


def test_figures_that_contradict_the_file_s_name_get_a_warning(ages):
    assert "wrong years" in warnings_of(ages("cc-est2019-alldata.csv", INTERCENSAL, "2010s"))[0]


def test_every_preset_knows_its_files_by_their_columns(read):
    assert set(IDENTIFYING_COLUMNS) == set(PRESETS)
    assert "SERIAL" in warnings_of(read("county,year,people\n01001,2020,5\n", 'preset = "ipums"'))[0]


@pytest.mark.parametrize(
    ("weight", "wages", "pensions"),
    [("PERWT", [-1, -1, 99999], [-1, -1, 5]), ("ASECWT", [999999, 999998, 99999], [99999, 99999, 5])],
)
def test_ipums_codes_are_those_of_the_variable_and_the_collection(read, weight, wages, pensions):
    rows = "2020,1,1,9,999999,99999,999999\n2020,2,1,9,999998,99999,3\n2020,3,1,9,99999,5,9999999\n"
    options = 'kind = "survey"\nweight = "weight"\npreset = "ipums"\nvalues = ["wage", "INCSS", "INCTOT"]\n'
    frame = read(
        f"YEAR,SERIAL,STATEFIP,{weight},INCWAGE,INCSS,INCTOT\n{rows}", options + 'columns.wage = "INCWAGE"'
    ).frame
    assert frame[["wage", "INCSS", "INCTOT"]].fillna(-1).to_numpy().T.tolist() == [wages, pensions, [999999, 3, -1]]


@pytest.mark.parametrize("name", ["UNIT_MULT: Unit of Multiplier", "UNIT_MULT:Multiplicateur", "UNIT_MULTIPLIER"])
def test_sdmx_columns_are_known_by_their_codes_in_any_wording(read, name):
    text = f"REF_AREA: Zone,TIME_PERIOD: Période,OBS_VALUE: Valeur,{name}\n01001,2020,12.5,3: Milliers\n"
    options = 'preset = "sdmx"\nvalues = ["value"]\ncolumns.county = "REF_AREA"'
    assert read(text, options).frame["value"].tolist() == [12_500]
