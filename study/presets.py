"""Ready sets of reading options, one for each publisher's layout. Entries that a file lacks are passed over."""

from typing import Any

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

_SURVEY_MARKS = {
    "missing": ["-", "N", "(X)", "**", "***", "null", *(f"-{digit * 9}" for digit in "23689")],
    "zero": ["*****", "-555555555"],  # The margin of error of an estimate that is controlled to a known total.
}

OPEN_INTERVAL = ("-333333333", "***")
"""As a margin of error under these presets: the estimate is a median that is only known to lie beyond a bound."""

PRESETS: dict[str, dict[str, Any]] = {
    "us-estimates-counties": {
        **_ESTIMATES,
        "keep": {"SUMLEV": ["050"]},
        "columns": {
            "county": ["{STATE:2}{COUNTY:3}"],
            "county_name": ["CTYNAME", "NAME"],
            "state": ["{STATE:2}"],
            "state_name": ["STNAME"],
        },
    },
    "us-estimates-states": {
        **_ESTIMATES,
        "keep": {"SUMLEV": ["040"]},
        "columns": {"state": ["{STATE:2}"], "state_name": ["STNAME", "NAME"]},
    },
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
}
