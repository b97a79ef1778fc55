"""The pages of `report --each`, on a hand-worked study. Every area's figures are distinct, so that a leak shows."""

import html
import re
import shutil

import pytest
from typer.testing import CliRunner

from operations import append, edit, said
from postcensal.cli.main import app
from postcensal.cli.run_summary import show_release
from postcensal.study.errors import InputError
from postcensal.tasks.review import approve, withdraw
from support import run_study, write_study

STUDY = """
    name = "Lakeland"
    simulated = true
    review = "always"
    estimate_day = "07-01"
    [geography]
    path = "areas.csv"
    levels = ["part", "county", "state"]
    groupings = ["city"]
    overlays.district = "districts.csv"
    [sources]
    census = { kind = "census", path = "census.csv", values = ["people", "homes"] }
    flows = { kind = "register", path = "flows.csv", values = ["births"], period = "year" }
    homes = { kind = "register", path = "homes.csv", values = ["dwellings"], boundaries = "base" }
    prisons = { kind = "register", path = "prisons.csv", values = ["people"], facility = "name" }
    decisions = { kind = "adjustment", path = "decisions.csv" }
    [series.population]
    title = "Population"
    unit = "residents"
    base = "census.people"
    base_title = "Corrected count"
    base_year = 2020
    group_quarters = "prisons.people"
    adjustments = "decisions"
    housing = { dwellings = "homes.dwellings", households = "census.homes" }
    publish = "accounting"
    methods.accounting.add = ["flows.births"]
    methods.rejected_rival = { use = "last_census" }
    [series.outlook]
    projects = "population"
    last_year = 2025
"""
PARTS = {"N1": (11_000, 110), "NR": (23_000, 230), "S1": (5_000, 50), "SR": (47_000, 470), "W": (71_000, 710)}
"""Each part's census and yearly births. Twin is N1 and S1, and Solo is W, which is all of its county."""
TABLES = {
    "areas": """
        part,part_name,county,county_name,state,city,city_name
        N1,Twin (north),N,North,L,T,Twin </style><b>City
        NR,Rest of North,N,North,L,,
        NN,New Town,N,North,L,a/b,New Town
        S1,Twin (south),S,South,L,T,Twin </style><b>City
        SR,Rest of South,S,South,L,,
        W,Solo,W,West,L,O,Solo
    """,
    "districts": "county,district,weight\nN,D1,1\nS,D1,0.5\nS,D2,0.5\nW,D2,1\n",
    "census": "part,year,people,homes\nNN,2020,0,0\n"
    + "".join(f"{k},2020,{n},{n // 4}\n" for k, (n, _) in PARTS.items()),
    "flows": "part,year,births\nNN,2021,0\nNN,2022,0\n"
    + "".join(f"{k},{year},{n}\n" for k, (_, n) in PARTS.items() for year in (2021, 2022)),
    "homes": "part,year,dwellings\nNN,2020,0\nNN,2021,0\nNN,2022,0\n"
    + "".join(f"{k},{year},{n // 2}\n" for k, (n, _) in PARTS.items() for year in (2020, 2021, 2022)),
    "prisons": "part,name,year,people\nW,Jail,2020,300\nW,College,2020,40\nW,Jail,2022,325\n",
    "decisions": """
        part,year,set,add,from,status,reason
        S1,2022,5432,,,,Special count
        N1,2022,,77,NR,,Annexed the mill
        NN,2022,,640,NR,,Incorporated
        W,2022,79999,,,pending,Solo disputes it
        W,2021,,888,,refused,No evidence
    """,
}
OFFICE = '[office]\nname = "Lake Office"\ncontact = "ask@example.org"\nreply_by = 2999-05-15\n'


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    """Release 1, through 2021, is published. Release 2 is a draft, and has 5 more births in Solo in 2021."""
    study = write_study(tmp_path_factory.mktemp("lakeland"), STUDY, **TABLES)
    run_study(study, year=2021)
    approve(study / "output", 1, "Chief")
    edit(study, "flows.csv", "W,2021,710", "W,2021,715")
    run_study(study)
    return study


@pytest.fixture
def study(drafted, tmp_path):
    return shutil.copytree(drafted, tmp_path / "study")


def write(study, level, *options, release=2):
    """Returns the source of each page by its file's stem, and what the terminal says."""
    folder = study.parent / f"{study.name}-{level}"
    arguments = ["report", str(study), "--release", str(release), "--each", level, "--to", str(folder), *options]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return {path.stem: path.read_text(encoding="utf-8") for path in folder.glob("*.html")}, result.stderr


def text(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.partition("<body>")[2])).split())


def test_a_page_leads_from_the_census_to_the_draft(drafted):
    page = text(write(drafted, "city")[0]["O"])
    for expected in [
        "Draft. These figures are for your review",
        "Simulated data",
        "72,450 residents Draft estimate for 1 July 2022",
        "Last year's estimate, 1 July 2021 71,715 +735 (+1.0%)",
        "Corrected count, 1 July 2020 71,000 +1,450 (+2.0%)",
        "Release 1 published 71,710 for 1 July 2021",
        "revises it to 71,715",
        "Births +1,425 Group quarters +25",
        "then last figure 71,000 71,715 Births +715 +710 Group quarters 0 +25 Estimate 71,715 72,450",
        "Births flows, year to 1 July 715 710",
        "In group quarters prisons 340 340 365",
        "Jail 300 300 325",
        "Dwellings 35,500 35,500",
        "2021 888 to be added Refused: changes no figure No evidence",
        "2022 Figure to be set to 79,999 Pending: changes no figure yet Solo disputes it",
    ]:
        assert expected in page
    assert "2023" not in page and "2025" not in page, "The projection is left out."


def test_a_city_of_parts_has_their_sums_and_decisions_and_the_figures_of_explain(drafted):
    page = text(write(drafted, "city")[0]["T"])
    assert "16,729 residents" in page  # 11,000 + 220 + 77 in the north, and 5,432 in the south.
    assert "in North and South" in page and "Births flows, year to 1 July 160 160" in page
    assert "77 moved here from Rest of North Accepted Annexed the mill" in page
    assert "Figure set for Twin (south), a part of this area Accepted Special count" in page
    assert "revises" not in page
    explained = said("explain", drafted, "T", "--level", "city", "--release", 2, "--series", "population")
    rows = [line.lstrip("= ") for line in explained if line.startswith(("Births", "Decisions", "= Estimate"))]
    assert len(rows) == 3 and all(row in page for row in rows)


DRAFTS = {
    "part": {"N1": 11_297, "NR": 22_743, "NN": 640, "S1": 5_432, "SR": 47_940, "W": 72_450},
    "county": {"N": 34_680, "S": 53_372, "W": 72_450},
    "state": {"L": 160_502},
    "city": {"T": 16_729, "O": 72_450, "a_b~c14cddc033f6": 640},
    "district": {"D1": 61_366, "D2": 99_136},
}


@pytest.mark.parametrize("level", DRAFTS)
def test_no_page_holds_another_areas_draft_or_anything_internal(drafted, level):
    pages, terminal = write(drafted, level)
    everyone = {figure for own in DRAFTS.values() for figure in own.values()}
    assert pages.keys() == DRAFTS[level].keys()
    for code, page in pages.items():
        numbers = {int(each.replace(",", "")) for each in re.findall(r"\d[\d,]*", page)}
        given_to_new_town = {640} if code == "NR" else set()
        assert numbers & everyone == {DRAFTS[level][code], *given_to_new_town}
        assert not re.search(rf"<script|rival|\.csv|Chief|{re.escape(drafted.name)}", page)
        assert ("Solo disputes it" in page) == (DRAFTS[level][code] == 72_450)
        assert page.count("</style>") == 1 and "<b>City" not in page
    assert "outlook (a projection)" in terminal
    assert ("part NN began in the latest year" in terminal) == (level not in ("state", "district"))


def test_a_new_area_starts_from_nothing(drafted):
    pages, terminal = write(drafted, "city")
    page = text(pages["a_b~c14cddc033f6"])
    assert "empty then, or did not exist" in page and "640 moved here from Rest of North" in page and "%" not in page
    assert '"a/b" is a_b~c14cddc033f6.html' in terminal


def test_the_office_is_read_from_the_study_as_it_is_now(study):
    pages, terminal = write(study, "county")
    assert "tell the office that sent you this page" in text(pages["N"])
    assert "Add name, contact, reply_by to the table [office]" in terminal
    append(study, "study.toml", OFFICE)
    pages, terminal = write(study, "county")
    assert re.search("reply by 15 May 2999.*tell Lake Office.*ask@example.org", text(pages["N"]))
    assert "Warning" not in terminal and "Replaced 3 files" in terminal
    edit(study, "study.toml", "2999", "1999")
    assert "15 May 1999, which has passed" in write(study, "county")[1]


def test_each_standing_is_labelled_truly(study):
    def page(release):
        return text(write(study, "state", release=release)[0]["L"])

    append(study, "study.toml", OFFICE)
    assert "Published estimate for 1 July 2021" in page(1) and "Draft" not in page(1)
    assert "release 2 is a newer draft" in write(study, "state", release=1)[1]
    withdraw(study / "output", 2, "North is wrong")
    assert "Rejected draft." in page(2) and not re.search("reply by|North is wrong|Draft estimate", page(2))
    withdraw(study / "output", 1, "So is this")
    assert "Withdrawn. These figures were published" in page(1) and "reply by" not in page(1)
    assert "Release 1 published" not in page(2)


def test_a_release_whose_place_another_has_taken_asks_for_no_reply(study):
    append(study, "study.toml", OFFICE)
    edit(study, "decisions.csv", "pending", "accepted")
    run_study(study)
    approve(study / "output", 3, "Chief")
    first, second, third = (text(write(study, "city", release=number)[0]["O"]) for number in (1, 2, 3))
    assert "Superseded. These figures were published on" in first and "Release 3 has since taken" in first
    assert "Superseded draft. This draft was never published" in second and "Pending: changes no figure" in second
    assert not re.search("reply by|How to reply|Published estimate|Draft estimate", first + second)
    assert "79,999 residents Published estimate" in third and "Decisions +7,549" in third  # It was 72,450.
    assert "Figure set to 79,999 Accepted Solo disputes it" in third and "Pending" not in third


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--each cuonty --to {to}", 'Did you mean "county"'),
        ("--each county", "Name their folder with --to"),
        ("--each county --to {to}.html", "takes a folder"),
        ("--each county --to {to} --open", "Leave out --open"),
        ("--each county --to {study}", "holds the study's warehouse"),
        ("--each county --to {study}/output/releases/0001", "among the releases"),
        ("--each county --to {study}/areas.csv", "is a file"),
    ],
)
def test_a_faulty_request_writes_nothing(drafted, tmp_path, options, message):
    arguments = [each.format(to=tmp_path / "pages", study=drafted) for each in options.split()]
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["report", str(drafted), *arguments], catch_exceptions=False)
    assert not list(tmp_path.iterdir())


def test_a_page_prints_on_one_sheet_and_fits_a_phone_without_scripts(drafted, chromium):
    page = chromium.new_page(viewport={"width": 360, "height": 700})
    page.set_content(write(drafted, "city")[0]["O"])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("getComputedStyle(document.querySelector('h1')).color") != "rgb(0, 0, 0)"
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    page.close()


OTHER_KINDS = """
    plugins = ["own.py"]
    [geography]
    path = "areas.csv"
    levels = ["county", "state"]
    [sources]
    census = { kind = "census", path = "census.csv", values = ["people"], by = ["sex", "age"] }
    total = { kind = "register", path = "total.csv", values = ["people"], projected_from = 2022 }
    ahead = { kind = "register", path = "ahead.csv", values = ["people"], projected_from = 2021 }
    jobs = { kind = "register", path = "jobs.csv", values = ["jobs", "adults"] }
    survey = { kind = "survey", path = "survey.csv", values = ["income"], weight = "weight" }
    [series.population]
    base = "census.people"
    base_year = 2020
    control = "total.people"
    methods.auto.others.employment = "jobs.jobs"
    [series.ages]
    base = "census.people"
    base_year = 2020
    category = ["sex", "age"]
    control = "population.auto"
    methods.last_census = {}
    [series.expected]
    methods.own = { measure = "ahead.people" }
    [series.income]
    denominator = "jobs.adults"
    methods.direct.survey = "survey.income"
"""
PLUGIN = """
from postcensal.methods import Estimate, Method, Ref

class Own(Method):
    "Passes a measure on."
    name, family, citation, needs_base = "own", "own", "None", False
    measure: Ref

    def estimate(self, inputs):
        return Estimate(inputs.grid(self.measure))
"""


def test_auto_ages_rates_and_forecasts(tmp_path):
    cells = [f"{sex},{age}" for sex in "FM" for age in ("0-14", "15-64", "65+")]
    census = "".join(f"{code},2020,{cell},{n}\n" for code, n in (("A", 100), ("B", 300)) for cell in cells)
    jobs = "".join(f"{code},{year},{n},500\n" for code, n in (("A", 210), ("B", 630)) for year in (2020, 2021, 2022))
    study = write_study(
        tmp_path / "study",
        OTHER_KINDS,
        areas="county,state\nA,S\nB,S\n",
        census=f"county,year,sex,age,people\n{census}",
        total="state,year,people\nS,2020,2400\nS,2021,2640\nS,2022,4800\n",
        ahead="county,year,people\nA,2021,777\nB,2021,999\n",
        jobs=f"county,year,jobs,adults\n{jobs}",
        survey="county,year,income,weight\nA,2021,12345,1\nA,2021,12655,1\nB,2021,9,1\nB,2021,11,1\n",
    )
    (study / "own.py").write_text(PLUGIN)
    run_study(study)
    page = text(write(study, "county", release=1)[0]["A"])
    estimate = re.search(r"population (\d+) Published estimate for 2021", page)
    assert estimate and abs(int(estimate[1]) - 660) < 15, "Both counties' jobs stand still, and the state grows by 10%."
    steps = re.search("How the figure is reached (.*?) Estimate ", page)[1].replace("−", "-")
    assert 600 + sum(map(int, re.findall(r"[+-]\d+", steps))) == int(estimate[1])
    assert re.search(r'The total is that of "population", above. By sex, 2021 F \d+ M \d+ By age, 2021 0-14', page)
    assert "777 Published forecast for 2021" in page and "This is a forecast, and not an estimate" in page
    assert "People ahead 777*" in page and "Employment jobs 210 210" in page
    assert "12,500 Published estimate" in page and "income (survey), which are confidential" in page
    assert not re.search("12,?345|2,?640|2,?400|2022|999", page)


@pytest.mark.parametrize("brief", [True, False])
def test_the_summary_of_a_run_counts_the_decisions_by_status(drafted, capsys, brief):
    show_release(drafted / "output", 2, brief=brief)
    assert "\nDecisions and challenges: 3 accepted, 1 pending, 1 refused.\n" in capsys.readouterr().out


CHALLENGED = """
    [geography]
    path = "areas.csv"
    levels = ["county", "state"]
    [sources]
    census = { kind = "census", path = "census.csv", values = ["people"] }
    total = { title = "The nation's totals", kind = "register", path = "total.csv", values = ["people"] }
    theirs = { title = "The Bureau's <estimates>", kind = "register", path = "theirs.csv", values = ["people"] }
    decisions = { kind = "adjustment", path = "decisions.csv" }
    [series.population]
    base = "census.people"
    base_year = 2020
    control = "total.people"
    adjustments = "decisions"
    methods.auto.official = "theirs.people"
"""


def test_a_page_by_auto_has_a_row_for_decisions_and_calls_sources_by_their_titles(tmp_path, capsys):
    sizes, years = {"A": 1000, "B": 4000, "C": 15000}, (2020, 2021)
    study = write_study(
        tmp_path / "study",
        CHALLENGED,
        areas="county,state\nA,S\nB,S\nC,S\n",
        census="county,year,people\n" + "".join(f"{code},2020,{n}\n" for code, n in sizes.items()),
        theirs="county,year,people\n" + "".join(f"{code},{y},{n}\n" for code, n in sizes.items() for y in years),
        total="state,year,people\nS,2020,20000\nS,2021,20200\n",
        decisions="county,year,add,reason\nA,2021,150,A special count\n",
    )
    run_study(study)
    show_release(study / "output", 1)
    assert "Decisions and challenges" not in capsys.readouterr().out, "It is published, and nothing is pending."
    page = text(write(study, "county", release=1)[0]["A"])
    steps, estimate = re.search(r"How the figure is reached (.*?) Estimate ([\d,]+)", page).groups()
    assert "Decisions +150 The effect of boundary changes" in steps and "decisions and rounding" not in steps
    assert 1000 + sum(map(int, re.findall(r"[+-]\d+", steps.replace("−", "-")))) == int(estimate.replace(",", ""))
    assert "The outside estimates The Bureau's <estimates> 1,000 1,000" in page
    assert "not shown: people (The nation's totals)" in page
    assert "The census alone: what is usual for an area of this size" in page
