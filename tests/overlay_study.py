"""Two counties in four parts, with three districts across them. It is small enough to work by hand."""

import copy
import io
import warnings

import pandas as pd

import postcensal
from support import write_study

TABLES = {
    "geography": "part,county,state\na1,A,S\na2,A,S\nb1,B,S\nb2,B,S",
    "census": "part,year,people\na1,2020,100\na2,2020,300\nb1,2020,200\nb2,2020,400",
    "counts": "part,year,people\na1,2020,100\na2,2020,300\nb1,2020,200\nb2,2020,400\n"
    "a1,2021,201\na2,2021,300\nb1,2021,200\nb2,2021,503",
    "district": "county,district,weight\nA,x,0.25\nA,y,0.75\nB,y,0.1\nB,z,0.9",
}
BY_PART = "part,district,weight\na1,x,1\na2,x,0.5\na2,y,0.5\nb1,y,1\nb2,z,1"
STUDY = {
    "estimate_day": "07-01",
    "geography": {"levels": ["part", "county", "state"], "overlays": {"district": {}}},
    "sources": {
        "census": {"kind": "census", "values": ["people"]},
        "counts": {"kind": "register", "values": ["people"]},
    },
    "series": {
        "people": {"base": "census.people", "base_year": 2020, "methods": {"given": {"value": "counts.people"}}}
    },
}


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


class Shared:
    """The result of the study, with more keys for its overlay, other `series` and `sources`, and other tables.

    With a `folder`, the tables are written there as files.
    """

    def __init__(self, overlay=None, series=None, sources=None, folder=None, **tables):
        study = copy.deepcopy(STUDY)
        study["geography"]["overlays"]["district"] = overlay or {}
        study["series"] = series or study["series"]
        study["sources"] = {name: keys for name, keys in (study["sources"] | (sources or {})).items() if keys}
        texts = {name: text for name, text in (TABLES | tables).items() if text}
        frames = {name: frame(text) for name, text in texts.items()}
        if folder:
            write_study(folder, "", **frames)
            readings = {"geography": study["geography"], **study["geography"]["overlays"], **study["sources"]}
            for name, keys in readings.items():
                keys["path"] = f"{name}.csv"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The study has")
            self.result = postcensal.estimate(study, None if folder else frames, data_dir=folder)

    def rows(self, table="estimates", series="people", year=2021, level="district"):
        rows = self.result.table(table, series=series)
        return rows[(rows["year"] == year) & (rows["level"] == level)]

    def totals(self, column="estimate", **where):
        return self.rows(**where).groupby("area")[column].sum().to_dict()

    def findings(self, severity):
        rows = self.result.table("findings").query("severity == @severity and source == 'geography.overlays.district'")
        return " ".join(rows["message"])
