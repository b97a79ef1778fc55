"""A study small enough to work by hand."""

from support import write_study

STUDY = """
name = "Small"
census_day = "04-01"
estimate_day = "07-01"

[geography]
path = "areas.csv"
levels = ["county", "state"]

[sources.base]
kind = "census"
path = "base.csv"
values = ["people"]

[sources.flows]
kind = "register"
path = "flows.csv"
values = ["births", "deaths", "moves"]
signed = ["moves"]

[sources.totals]
kind = "register"
path = "totals.csv"
values = ["people"]

[sources.truth]
kind = "benchmark"
path = "truth.csv"
values = ["people"]

[series.people]
base = "base.people"
base_year = 2000
control = "totals.people"
benchmark = "truth.people"
publish = "accounting"

[series.people.methods.last_census]

[series.people.methods.accounting]
add = ["flows.births", "flows.moves"]
subtract = ["flows.deaths"]
"""

# Before the control, accounting gives 110, 290, 500 in 2000; 130, 270, 520 in 2001; 150, 250, 560 in 2002.
TABLES = {
    "areas": "county,county_name,state\n011,North,01\n012,South,01\n021,East,02\n",
    "base": "county,year,people\n011,2000,100\n012,2000,300\n021,2000,500\n",
    "flows": """county,year,births,deaths,moves
011,2000,4,1,7
012,2000,3,3,-10
021,2000,5,5,0
011,2001,16,4,8
012,2001,12,12,-20
021,2001,30,20,10
011,2002,16,4,8
012,2002,12,12,-20
021,2002,30,20,30
""",
    "totals": "state,year,people\n01,2000,400\n02,2000,500\n01,2001,420\n02,2001,520\n01,2002,440\n02,2002,560\n",
    "truth": "county,year,people\n011,2002,150\n012,2002,300\n021,2002,550\n",
}


def small_study(folder, *edits, **tables):
    """Each edit is ("study" or a table's name, old text, new text)."""
    texts = {"study": STUDY, **TABLES, **tables}
    for name, old, new in edits:
        assert old in texts[name], f"{name} has no {old!r}"
        texts[name] = texts[name].replace(old, new)
    return write_study(folder, texts.pop("study"), **texts)
