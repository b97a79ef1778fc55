"""Methods of an office's own, from a file or an installed package."""

import hashlib
import json
import re
import subprocess
import sys

import pytest

from operations import edit, ingested, posix_only
from postcensal.methods import plugins
from postcensal.methods.catalogue import declared_methods
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError
from postcensal.tasks.build_structures import build_structures
from postcensal.tasks.estimate.jobs import Work
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import compute
from small_study import small_study
from support import ROOT, command, run_study

pytestmark = pytest.mark.slow

GROWTH = re.search(r"```python\n(.*?)```", (ROOT / "docs/own-methods.md").read_text(encoding="utf-8"), re.DOTALL)[1]
RETURN = GROWTH.splitlines()[-1].strip()
USE = '[series.people.methods.growth]\nindicator = "flows.births"\n[series.people.methods.last'
LISTED = ("study", 'name = "Small"', 'name = "Small"\nplugins = ["mine.py"]')


def with_plugin(folder, code=GROWTH, listed=True):
    small_study(folder, ("study", "[series.people.methods.last", USE), *[LISTED] * listed)
    (folder / "mine.py").write_text(code, encoding="utf-8")
    return folder


def test_a_plugin_is_controlled_rounded_scored_reported_and_recorded(tmp_path):
    release = run_study(with_plugin(tmp_path))
    # Births grow 4, 4 and 6 times, giving 400, 1,200 and 3,000. The states' totals are 420 and 520.
    assert release.estimates(method="growth", level="county", year=2001)["rounded"].tolist() == [105, 315, 520]
    # On census day 2002 the counties have 108.75, 326.25 and 550, against 150, 300 and 550.
    assert release.score("mape", method="growth", level="county") == pytest.approx((27.5 + 8.75) / 3)
    folder = tmp_path / "output/releases/0001"
    assert "grown as an indicator has grown" in (folder / "report.html").read_text(encoding="utf-8")
    [record] = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))["plugins"]
    assert record["text"] == GROWTH
    assert record["sha256"] == hashlib.sha256((tmp_path / "mine.py").read_bytes()).hexdigest()


def test_a_change_to_the_file_is_a_change_to_the_study(tmp_path):
    def estimate():
        with begin(open_study(tmp_path), None) as run:
            unchanged = ingested(run).unchanged_since()
            return unchanged, compute(run, run.cache)[0].figures.estimates["growth", 2001].values.ravel().tolist()

    run_study(with_plugin(tmp_path))
    assert estimate() == (1, [105, 315, 520])
    edit(tmp_path, "mine.py", RETURN, "return Estimate(inputs.grid(self.indicator))")
    assert estimate() == (None, [240, 180, 520])
    run_study(tmp_path)
    assert "+        return Estimate(inputs.grid(self.indicator))" in command("diff", tmp_path).stdout


@posix_only
def test_code_in_a_warehouse_is_run_only_when_asked(forked, tmp_path):
    mark = tmp_path / "ran"
    run_study(with_plugin(tmp_path, f"{GROWTH}\nopen({str(mark)!r}, 'w').close()\n"))
    for path in (mark, tmp_path / "mine.py"):
        path.unlink()
    refused = forked("replay", tmp_path)
    assert refused.returncode == 2 and "mine.py" in refused.stderr and "--run-plugins" in refused.stderr
    assert forked("report", tmp_path, "--to", tmp_path / "again.html").returncode == 0
    assert "Standard practice" in (tmp_path / "again.html").read_text(encoding="utf-8")
    assert not mark.exists()
    assert "identical" in forked("replay", tmp_path, "--run-plugins").stdout
    assert mark.exists()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (RETURN, "return 1 / 0", "mine.py, line 15: ZeroDivisionError"),
        (RETURN, "return (", "mine.py, line 15: SyntaxError"),
        (RETURN, "raise SystemExit(0)", "mine.py, line 15: SystemExit"),
        (RETURN, 'return inputs.grid("flows.deaths")', 'mine.py, line 15: LookupError: "flows.deaths" is no input'),
        (RETURN, "return inputs.base()", "mine.py, line 4: growth must return Estimate(values)"),
        (RETURN, "return Estimate(inputs.base() * [1, 2, 3])", "shape (3, 1), area x category, not ndarray (3, 3)"),
        ("from postcensal", "import absent_module\nfrom postcensal", "mine.py, line 1: ModuleNotFoundError"),
        ('    citation = "Standard practice"\n', "", "mine.py, line 4: Growth lacks citation"),
        ("def estimate", "def estimat", "mine.py, line 4: Growth lacks estimate"),
        ('    name = "growth"\n', "", "mine.py defines no method"),
        ('"growth"', '"accounting"', 'mine.py, line 4: postcensal already has a method named "accounting"'),
    ],
)
def test_a_fault_names_its_file_and_line(tmp_path, old, new, said):
    with pytest.raises(InputError, match=re.escape(said)):
        run_study(with_plugin(tmp_path, GROWTH.replace(old, new)))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"mine\.py cannot be read"):
        open_study(small_study(tmp_path, LISTED))


def test_one_study_does_not_see_the_methods_of_another(tmp_path):
    open_study(with_plugin(tmp_path / "a"))
    with pytest.raises(InputError, match='Unknown method "growth"'):
        open_study(with_plugin(tmp_path / "b", listed=False))


@posix_only
def test_the_methods_command_shows_a_plugin(forked, tmp_path):
    assert "A yearly count that moves" in forked("methods", "growth", "--study", with_plugin(tmp_path)).stdout
    assert "grown as an indicator" in forked("methods", cwd=tmp_path).stdout


def test_a_job_carries_its_plugin_to_a_process_that_lacks_the_file(tmp_path):
    cloudpickle = pytest.importorskip("cloudpickle")
    with begin(open_study(with_plugin(tmp_path)), None) as run:
        work = Work(ingested(run), {"people": build_structures(run, "people")}, None)
        job = cloudpickle.dumps(work.job(work.steps[0]))
    (tmp_path / "mine.py").unlink()
    program = """import pickle, sys
results = {method.label: result for method, result in pickle.load(sys.stdin.buffer).run().items()}
print(results["growth"].estimates[2001].values.ravel().tolist())"""
    assert subprocess.check_output([sys.executable, "-c", program], input=job).strip() == b"[400.0, 1200.0, 3000.0]"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(module, code, target=""):
        info = tmp_path / f"site/{module}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[postcensal.methods]\nours = {module}{target}\n")
        (info.parent / f"{module}.py").write_text(code)
        monkeypatch.syspath_prepend(info.parent)
        plugins.installed.cache_clear()

    yield install
    plugins.installed.cache_clear()


@pytest.mark.parametrize(("module", "target"), [("office_one", ""), ("office_two", ":Growth")])
def test_an_installed_package_offers_methods(tmp_path, install, module, target):
    install(module, GROWTH, target)
    release = run_study(with_plugin(tmp_path, listed=False))
    assert release.estimates(method="growth", level="county", year=2001)["rounded"].tolist() == [105, 315, 520]
    [record] = json.loads((tmp_path / "output/releases/0001/manifest.json").read_text(encoding="utf-8"))["plugins"]
    assert (record["package"], record["text"]) == (f"{module} 1.2", GROWTH)


def test_a_broken_package_stops_only_the_studies_that_need_it(tmp_path, install):
    install("office_broken", "\n1 / 0\n")
    assert open_study(small_study(tmp_path / "plain")).study.name == "Small"
    with pytest.raises(InputError, match=r"office_broken 1\.2 cannot be loaded.*office_broken\.py, line 2"):
        open_study(with_plugin(tmp_path / "needs", listed=False))


def test_each_of_our_methods_is_in_the_file_of_its_name():
    for name, method in declared_methods().items():
        folder = "automatic" if name == "auto" else method.family  # It is large enough for a folder of its own.
        assert method.__module__ in (f"postcensal.methods.{folder}.{name}", f"postcensal.methods.{name}")
