"""What a method does follows from declared fields, never from the name of its family or the wording of a label."""

import pytest

from quick import estimate, table
from support import run_study, write_study

PLUGIN = '''
from postcensal.methods import Estimate, Method, Ref

class Copy(Method):
    """A register, as it is."""

    name, family, citation = "copy", "{family}", "None"
    value: Ref
    {declared}

    def estimate(self, inputs):
        return Estimate(inputs.grid(self.value))
'''
STUDY = """
plugins = ["mine.py"]
census_day = "04-01"
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["county", "state"] }
[sources]
census = { kind = "census", path = "census.csv", values = ["n"] }
register = { kind = "register", path = "register.csv", values = ["n"] }
truth = { kind = "benchmark", path = "truth.csv", values = ["n"], day = "census" }
decisions = { kind = "adjustment", path = "decisions.csv" }
[series.people]
base = "census.n"
base_year = 2010
benchmark = "truth.n"
adjustments = "decisions"
publish = "published"
"""
METHODS = """
methods.published = { use = "copy", value = "register.n" }
methods.compared = { use = "copy", value = "register.n" }
"""
# In 2013 the register jumps to the later census, as one that was rebased on it would.
REGISTER = table({"county": "ab", "year": range(2010, 2014)}, n=[100, 100, 100, 150, 200, 200, 200, 300])


def study_in(folder, family="ours", declared="", methods=METHODS, register=REGISTER):
    write_study(
        folder,
        STUDY + methods,
        areas="county,state\na,S\nb,S\n",
        census="county,year,n\na,2010,100\nb,2010,200\n",
        register=register.to_csv(index=False),
        truth="county,year,n\na,2013,160\nb,2013,300\n",
        decisions="county,year,set,add,from,reason\na,2011,,10,,Challenge\n",
    )
    (folder / "mine.py").write_text(PLUGIN.format(family=family, declared=declared), encoding="utf-8")
    return folder


def outputs(release):
    found = {name: release.table(name) for name in ("estimates", "components", "census", "evaluation")}
    found["findings"] = release.findings()[["severity", "kind", "message"]]
    return {name: sorted(frame.to_csv(index=False).splitlines()) for name, frame in found.items()}


def compared(release):
    return release.estimates(method="compared", level="county", year=2011)["rounded"].tolist()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return run_study(study_in(tmp_path_factory.mktemp("plain"), "ours"))


@pytest.mark.parametrize("family", ["given", "surveys", "combination", "tables", "ages"])
def test_a_plugin_gives_the_same_outputs_whatever_its_family(tmp_path, plain, family):
    assert outputs(run_study(study_in(tmp_path, family))) == outputs(plain)


def test_a_plugin_may_declare_that_it_is_an_outside_series(tmp_path, plain):
    outside = run_study(study_in(tmp_path, "ours", "is_outside_series = True"))
    assert (compared(plain), compared(outside)) == ([110, 200], [100, 200])
    assert "rebased" in set(outside.findings()["kind"]) - set(plain.findings()["kind"])


def test_a_fallback_labelled_remainder_is_not_taken_for_a_remainder(tmp_path):
    methods = """
    methods.remainder.use = "last_census"
    methods.published = { use = "given", value = "register.n", fallback = "remainder" }
    """
    register = REGISTER.query("county == 'b'")
    result = estimate(study_in(tmp_path, methods=methods, register=register))
    # County a has its census count of 100 from the fallback, and the 10 people of the decision.
    assert result.estimates(method="published", level="county", year=2012)["rounded"].tolist() == [110, 200]


def test_a_method_is_ranked_whatever_its_label_ends_in(tmp_path):
    result = estimate(study_in(tmp_path, methods=METHODS.replace("compared", '"register without decisions"')))
    assert set(result.table("rankings")["method"]) == {"published", "register without decisions"}
