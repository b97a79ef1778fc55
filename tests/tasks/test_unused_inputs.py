"""What a study gives and a run does not use is reported, in the same way however the run is made."""

import pickle

import pytest

from postcensal.methods.study_opening import open_study
from postcensal.tasks import without_prefect
from postcensal.tasks.estimate import jobs
from postcensal.tasks.run.state import begin
from quick import compute, estimate
from support import Published, write_study

KINDS = ["key without effect", "rows not used", "year not reached"]
ACCOUNTING = 'methods.accounting = { add = ["flows.net"] }'
TABLES = {
    "areas": "county,state\nA,S\nB,S\n",
    "census": "county,year,people\nA,2010,900\nB,2010,1900\nA,2020,1000\nB,2020,2000\n",
    "flows": "county,year,net,spare\n"
    + "".join(f"{county},{year},10,1\n" for county in "AB" for year in (2018, 2019, 2021, 2022, 2023)),
}


def study(series, plugins=""):
    return f"""
        {plugins}
        [geography]
        path = "areas.csv"
        levels = ["county", "state"]
        [sources]
        census = {{ kind = "census", path = "census.csv", values = ["people"] }}
        flows = {{ kind = "register", path = "flows.csv", values = ["net", "spare"] }}
        [series.people]
        base = "census.people"
        base_year = 2020
        {series}
    """


def reported(result, **where):
    rows = result.findings(**where)
    return sorted(rows[rows["kind"].isin(KINDS)][["severity", "kind", "message"]].to_numpy().tolist())


def test_extra_years_and_measures_get_one_note_for_each_source():
    assert [(severity, text) for severity, _, text in reported(compute(study(ACCOUNTING), **TABLES))] == [
        ("note", "No estimate uses the rows of net for 2018 to 2019, or the rows of spare for any year."),
        ("note", "No estimate uses the rows of people for 2010."),
    ]


@pytest.mark.parametrize(
    ("series", "kind", "words"),
    [
        (f"last_year = 2028\n{ACCOUNTING}", "year not reached", "last_year is 2028, but the estimates stop at 2023"),
        ("methods.trend = {}", "year not reached", "Only 2020 is estimated"),
        (f"interval_allowance = 1.5\n{ACCOUNTING}", "key without effect", "interval_allowance has no effect"),
        (f"{ACCOUNTING[:-1]}, adjusted = true }}", "key without effect", "adjusted has no effect in accounting"),
    ],
)
def test_what_was_asked_for_in_vain_gets_a_warning(series, kind, words):
    [(_, found, text)] = reported(compute(study(series), **TABLES), severity="warning")
    assert found == kind and words in text


STOCK = "county,year,n\n" + "".join(f"{county},{year},500\n" for county in "AB" for year in (2020, 2021))
BY_AGE = "county,year,age,people\n" + "".join(
    f"{county},2020,{age},100\n" for county in "AB" for age in ("0-4", "5-9", "10-14", "15+")
)
COHORTS = 'category = "age"\nmethods.cohort_component = {{ births = "flows.net", deaths = "flows.spare", {} }}'


@pytest.mark.parametrize(
    ("series", "source", "rows", "severity", "words"),
    [
        (
            f'adjustments = "more"\n{ACCOUNTING[:-1]}, adjusted = false }}',
            'kind = "adjustment"',
            "county,year,add,reason\nA,2021,5,Missed\n",
            "warning",
            "adjustments has no effect",
        ),
        (
            f'closing_census = "more.n"\n{ACCOUNTING}',
            'kind = "census", values = ["n"]',
            "county,year,n\nA,2024,1100\nB,2024,2100\n",
            "warning",
            "closing_census is not met",
        ),
        (
            'methods.censal_ratio = { symptom = { measure = "more.n", pool = 2 }, pool = 3 }',
            'kind = "register", values = ["n"]',
            STOCK,
            "warning",
            "pool has no effect",
        ),
        (
            'methods.censal_ratio = { symptom = "more.n" }',
            'kind = "register", values = ["n"], period = "calendar"',
            STOCK,
            "warning",
            "period does not date a stock",
        ),
        (
            'methods.censal_ratio = { symptom = "more.n" }',
            'kind = "register", values = ["n"], projected_from = 2201',
            STOCK,
            "note",
            "projected_from is 2201",
        ),
        (
            'methods.censal_ratio = { symptom = "more.n", tuned = true }',
            'kind = "register", values = ["n"]',
            STOCK,
            "note",
            "tuned has no effect",
        ),
        (
            'methods.censal_ratio = { symptom = "more.n" }',
            'kind = "register", values = ["n"], by = ["age"], share_out = { age = "Unstated" }',
            STOCK.replace("\n", ",Unknown\n").replace("n,Unknown", "n,age"),
            "warning",
            'The file has "Unknown"',
        ),
    ],
    ids=["adjustments", "closing_census", "pool", "period", "projected_from", "tuned", "share_out"],
)
def test_a_key_of_a_series_source_or_method_without_effect_is_reported(series, source, rows, severity, words):
    text = study(series, 'estimate_day = "07-01"').replace(
        "[sources]", f'[sources]\nmore = {{ path = "more.csv", {source} }}'
    )
    [found] = compute(text, more=rows, **TABLES).findings_of("key without effect")
    assert found.severity == severity and words in found.message


@pytest.mark.parametrize("option", ["allowance = 0.1", 'age_at = "start"'])
def test_options_for_inputs_that_a_cohort_method_lacks_get_a_warning(option):
    text = study(COHORTS.format(option)).replace('values = ["people"]', 'values = ["people"], by = ["age"]')
    [found] = compute(text, **TABLES | {"census": BY_AGE}).findings_of("key without effect")
    assert found.severity == "warning" and found.message.startswith(f"{option.split()[0]} has no effect")


def test_a_run_that_is_cut_short_does_not_miss_the_later_years():
    result = compute(study(f"last_year = 2028\n{ACCOUNTING}"), 2022, **TABLES)
    assert not reported(result, severity="warning")


PLUGIN = '''
from postcensal.methods import Estimate, Method, Ref


class Forgetful(Method):
    """Adds the first year's flow, and no other."""

    name = "forgetful"
    family = "own"
    citation = "None"
    flow: Ref
    other: Ref

    def flows(self):
        return [self.flow]

    def estimate(self, inputs):
        return Estimate(inputs.base() + (inputs.grid(self.flow, 2021) if inputs.year > 2020 else 0))
'''


def test_rows_and_options_that_a_method_passes_over_get_warnings(tmp_path):
    series = 'methods.forgetful = { flow = "flows.net", other = "flows.spare" }'
    write_study(tmp_path, study(series, 'plugins = ["own.py"]'), **TABLES)
    (tmp_path / "own.py").write_text(PLUGIN, "utf-8")
    [key, rows] = reported(estimate(tmp_path), severity="warning")
    assert "other has no effect in forgetful" in key[2] and "net for 2022 to 2023" in rows[2]


def run_with_cache(folder):
    with begin(open_study(folder), None) as run:
        without_prefect.ingest_and_validate(run)
        return Published(run.workspace.out, without_prefect.estimate_and_publish(run, run.cache).release)


def test_the_findings_are_the_same_in_memory_in_a_worker_and_from_the_cache(tmp_path, monkeypatch):
    text = study(f"interval_allowance = 1.5\n{ACCOUNTING}")
    expected, ran, run = reported(estimate(write_study(tmp_path, text, **TABLES))), [], jobs.Job.run

    def in_a_worker(job):
        ran.extend(job.to_do)
        return pickle.loads(pickle.dumps(run(pickle.loads(pickle.dumps(job)))))

    monkeypatch.setattr(jobs.Job, "run", in_a_worker)
    assert reported(run_with_cache(tmp_path)) == expected and len(ran) == 1 and len(expected) == 3
    write_study(tmp_path, f'name = "Renamed"\n{text}', **TABLES)
    again = run_with_cache(tmp_path)
    assert again.findings()["release"].unique().tolist() == [2]
    assert reported(again) == expected and len(ran) == 1
