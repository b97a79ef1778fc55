"""Predefined reading options for publishers' layouts. An entry is skipped if a file lacks its column."""

from typing import Any

from .race_presets import AGE_PRESET_OF, race_presets

_ESTIMATES = {
    "missing": ["X", "(X)"],
    "unpivot": {
        "population": ["POPESTIMATE{year}"],
        "population_base": ["ESTIMATESBASE{year}"],
        "population_census": ["CENSUS{year}POP"],
        "births": ["BIRTHS{year}"],
        "deaths": ["DEATHS{year}"],
        "domestic_migration": ["DOMESTICMIG{year}"],
        "international_migration": ["INTERNATIONALMIG{year}"],
        "net_migration": ["NETMIG{year}"],
        "residual": ["RESIDUAL{year}"],
        "group_quarters": ["GQESTIMATES{year}"],
        "group_quarters_base": ["GQESTIMATESBASE{year}"],
        "housing_units": ["HUESTIMATE{year}", "HUEST_07{year}", "HUEST_{year}"],
        "housing_units_base": ["HUESTIMATESBASE{year}", "HUESTBASE{year}"],
        "housing_units_census": ["CENSUS{year}HU", "HUCENSUS{year}"],
    },
}

CENSUS_DAY_MEASURES = {
    "population_base",
    "population_census",
    "group_quarters_base",
    "housing_units_base",
    "housing_units_census",
}
"""The presets' measures that have a figure only for the census, unlike the yearly ones."""

ESTIMATES_AND_BASE = ("population", "population_base")
"""The presets' measure of yearly estimates, and the one that the same file carries them on from."""

MEASURE_TITLES = dict.fromkeys(["population_base", "group_quarters_base", "housing_units_base"], "Estimates base")
"""The titles of the presets' measures that stand for census day, but are not what the census counted."""

COLUMNS_WITH_GROUP_QUARTERS = {"NETMIG{year}", "DOMESTICMIG{year}"}
"""The presets' columns of migration that include the change in group quarters."""

_SURVEY_MARKS = {
    "missing": ["-", "N", "(X)", "**", "***", "null", *(f"-{digit * 9}" for digit in "23689")],
    "zero": ["*****", "-555555555"],  # The margin of error of an estimate that is controlled to a known total.
}

_BANDS = [(low, low + 4) for low in range(0, 85, 5)]
_SEX = "{sex:MALE=male|FEMALE=female|FEM=female}"
_COUNTIES = {
    "county": ["{STATE:2}{COUNTY:3}"],
    "county_name": ["CTYNAME", "NAME"],
    "state": ["{STATE:2}"],
    "state_name": ["STNAME"],
}
_PLACES = {"place": ["{STATE:2}{PLACE:5}"], "place_name": ["NAME"], "state": ["{STATE:2}"], "state_name": ["STNAME"]}


def _county_ages(first_code: int, years: range) -> dict[str, Any]:
    """Returns the preset for the county files by age, whose YEAR is a code.

    The codes below `first_code` are the census and the estimates base.
    """
    ages = "|".join([*(f"{low}{high}={low}-{high}" for low, high in _BANDS), "85PLUS=85+"])
    return {
        "keep": {"YEAR": [f"{first_code}..{first_code + len(years) - 1}"]},
        "drop": {"age": ["Total"]},
        "columns": {**_COUNTIES, "year": ["{YEAR}"], "age": ["{AGEGRP}"]},
        "unpivot": {"population": [f"TOT_{_SEX}", f"AGE{{age:{ages}}}_{_SEX}"]},
        "recode": {
            "YEAR": {str(year): [str(code)] for code, year in enumerate(years, first_code)},
            "AGEGRP": {f"{low}-{high}": [str(code)] for code, (low, high) in enumerate(_BANDS, 1)}
            | {"85+": ["18"], "Total": ["0"]},
        },
    }


IDENTIFYING_COLUMNS = {
    "us-estimates-counties": ("STATE COUNTY",),
    "us-estimates-states": ("STATE",),
    **dict.fromkeys(["us-estimates-places", "us-estimates-place-parts"], ("STATE PLACE",)),
    "us-estimates-primitive-parts": ("STATE PLACE COUSUB PRIMGEO_FLAG",),
    **{f"us-county-ages-{each}": ("STATE COUNTY YEAR",) for each in ("2010s", "2010s-intercensal", "2020s")},
    **{f"data-census-gov{each}": ("GEO_ID",) for each in ("", "-counties", "-states")},
    "census-api": ("NAME", "GEO_ID", "state", "us"),
    "cdc-wonder": ("Notes", "County_Code", "State_Code", "Year_Code"),
    "eurostat": ("TIME_PERIOD", "TIME", "geo"),
    "sdmx": ("OBS_VALUE",),
    "ipums": ("SERIAL", "PERNUM", "PERWT", "ASECWT", "WTFINL"),
    "geocorr": ("afact",),
}
"""For each preset, the sets of columns of which its files have at least one. A set's names are separated by spaces."""

IPUMS_USA_CODES = {
    "INCWAGE": (999998, 999999),
    **dict.fromkeys(["INCBUS", "INCBUS00", "INCFARM", "INCINVST", "INCRETIR"], (999999,)),
    **dict.fromkeys(["INCSS", "INCWELFR", "INCSUPP", "INCOTHER"], (99999,)),
}
IPUMS_CPS_CODES = dict.fromkeys(["INCSS", "INCWELFR", "INCSSI"], (999999,))
"""The codes for an income that is missing or not applicable, where they may be real amounts in another variable."""

PRIMITIVE_PARTS = "us-estimates-primitive-parts"
SELF_CHECKING = ("us-estimates-counties", "us-estimates-states", PRIMITIVE_PARTS)
"""The presets that check each figure against the sums in its own file."""

NAME_ROW_SUMLEVS = {
    "us-estimates-place-parts": {"county": "050", "place": "162"},
    PRIMITIVE_PARTS: {"county": "050", "place": "162", "subdivision": "061"},
}
"""For each larger level of a preset, the SUMLEV of the rows that give its areas' names."""

OPEN_INTERVAL = ("-333333333", "***")
"""The marks in a margin of error that mean that the estimate is a median in an open-ended interval."""

PRESETS: dict[str, dict[str, Any]] = {
    "us-estimates-counties": {
        **_ESTIMATES,
        "keep": {"SUMLEV": ["050"]},
        "columns": _COUNTIES,
    },
    "us-estimates-states": {
        **_ESTIMATES,
        "keep": {"SUMLEV": ["040"]},
        "columns": {"state": ["{STATE:2}"], "state_name": ["STNAME", "NAME"]},
    },
    "us-estimates-places": {
        **_ESTIMATES,
        "missing": ["X", "(X)", "A"],
        "keep": {"SUMLEV": ["162"]},
        "columns": _PLACES,
    },
    "us-estimates-place-parts": {
        **_ESTIMATES,
        "missing": ["X", "(X)", "A"],
        "keep": {"SUMLEV": ["157"]},
        "columns": {
            "part": ["{STATE:2}{COUNTY:3}{PLACE:5}"],
            "part_name": ["NAME"],
            "county": _COUNTIES["county"],
            **_PLACES,
        },
    },
    PRIMITIVE_PARTS: {
        **_ESTIMATES,
        "missing": ["X", "(X)", "A"],
        "keep": {"SUMLEV": ["050", "061", "071", "157"], "PRIMGEO_FLAG": ["1"]},
        "columns": {
            "part": ["{STATE:2}{COUNTY:3}{COUSUB:5}{PLACE:5}"],
            "part_name": ["NAME"],
            "county": _COUNTIES["county"],
            "subdivision": ["{STATE:2}{COUNTY:3}{COUSUB:5}"],
            **_PLACES,
        },
        # These codes mark a part that is in no place, or in no county subdivision.
        "recode": {"place": {"": ["*00000", "*99990"]}, "subdivision": {"": ["*00000"]}},
    },
    "us-county-ages-2010s": _county_ages(3, range(2010, 2020)),
    "us-county-ages-2010s-intercensal": _county_ages(2, range(2010, 2020)),
    "us-county-ages-2020s": _county_ages(2, range(2020, 2030)),
    "data-census-gov": _SURVEY_MARKS,
    "data-census-gov-counties": {
        **_SURVEY_MARKS,
        "keep": {"GEO_ID": ["0500000US*"]},
        "columns": {"county": ["{GEO_ID[9:]}"], "county_name": ["NAME"], "state": ["{GEO_ID[9:11]}"]},
    },
    "data-census-gov-states": {
        **_SURVEY_MARKS,
        "keep": {"GEO_ID": ["0400000US*"]},
        "columns": {"state": ["{GEO_ID[9:]}"], "state_name": ["NAME"]},
    },
    "census-api": {**_SURVEY_MARKS, "columns": {"county": ["{state:2}{county:3}"], "state": ["{state:2}"]}},
    "cdc-wonder": {
        "missing": ["Suppressed", "Unreliable", "Not Applicable", "Not Available", "Missing"],
        "drop": {"Notes": ["Total"]},
        "columns": {
            "county": ["{County Code:5}", "{Residence County Code:5}", "{County of Residence Code:5}"],
            "county_name": ["County", "Residence County", "County of Residence"],
            "state": ["{State Code:2}", "{Residence State Code:2}", "{State of Residence Code:2}"],
            "state_name": ["State", "Residence State", "State of Residence"],
            "year": ["Year Code", "Yearly July 1st Estimates Code"],
            "sex": ["Sex", "Gender"],
            "age": ["Age Group Code", "Five-Year Age Groups Code", "Ten-Year Age Groups Code", "Single-Year Ages Code"],
            "cause": ["Cause of death Code", "Underlying Cause of death Code"],
        },
    },
    "eurostat": {"missing": [":"], "flags": True},
    "sdmx": {
        "missing": ["NaN", ":"],
        "columns": {
            "area": ["REF_AREA", "geo", "GEO"],
            "year": ["TIME_PERIOD"],
            "value": ["OBS_VALUE"],
        },
    },
    "ipums": {
        "missing": [f"{'9' * digits}{last}" for digits in (6, 7, 8) for last in "89"],  # Incomes that are not known.
        "columns": {
            "county": ["{STATEFIP:2}{COUNTYFIP:3}", "{COUNTY:5}"],
            "puma": ["{STATEFIP:2}{PUMA:5}"],
            "state": ["{STATEFIP:2}"],
            "weight": ["ASECWT", "PERWT", "WTFINL"],
        },
    },
    "geocorr": {
        "header": [1, 2],
        "columns": {
            "puma": ["{state:2}{puma22:5}", "{state:2}{puma12:5}"],
            "place": ["{state:2}{place:5}", "{state:2}{placefp:5}"],
            "weight": ["afact"],
        },
    },
}
PRESETS |= race_presets(PRESETS)
IDENTIFYING_COLUMNS |= dict.fromkeys(AGE_PRESET_OF, ("STATE COUNTY YEAR NHWA_MALE",))
