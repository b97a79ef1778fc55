"""`postcensal init` and `postcensal inspect`."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.examples.starter import TEMPLATES, start_study
from postcensal.readers.proposal import propose
from postcensal.readers.proposal.inspection import inspect_file
from postcensal.study.errors import InputError
from quick import estimate
from support import SHARED, needs_shared, run_study


@pytest.mark.parametrize("template", [name for name in TEMPLATES if not name.startswith("us-")])
def test_a_template_runs_as_it_stands(tmp_path, template):
    start_study(tmp_path, template)
    assert len(run_study(tmp_path).table("evaluation"))


def test_init_never_overwrites(tmp_path):
    (tmp_path / "example").mkdir()
    (tmp_path / "example" / "census.csv").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        start_study(tmp_path)
    assert not (tmp_path / "study.toml").exists()
    with pytest.raises(InputError, match='Did you mean "us-counties"'):
        start_study(tmp_path, "us-county")


def test_init_loads_no_heavy_library(tmp_path):
    code = (
        "import sys; from postcensal.cli.main import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code, "init", tmp_path], capture_output=True, text=True, check=True)
    assert not {"pandas", "prefect"} & set(loaded.stdout.split())


@needs_shared
def test_the_us_template_agrees_with_the_tidy_study_and_takes_the_blend_that_it_offers(tmp_path):
    [path] = start_study(tmp_path, "us-counties")
    offer = path.read_text().partition("# For a second method")[2].partition("# For maps")[0]
    text = "\n".join([path.read_text(), *re.findall(r"(?m)^#     (.*)", offer)])
    path.write_text(text.replace('"hu-est2010.csv"', '"hu-est2010.csv.gz"'))
    release = estimate(tmp_path, data_dir=SHARED / "formats")
    blend, accounting = (release.score("mape", method=name, level="county") for name in ("blend", "accounting"))
    assert blend < accounting
    for row in pd.read_csv(SHARED / "studies" / "us-counties" / "expected.csv").itertuples():
        assert release.score("mape", method=row.method, level="county") == pytest.approx(row.mape, abs=0.01)
        assert release.score("n", method=row.method, level="state") == 51


def test_areas_under_another_name_may_be_meant_as_national_totals(read):
    with pytest.raises(InputError, match='For national totals, add repeats = "sum"'):
        read("place,year,people\n01001,2010,1\n01003,2010,2\n")


def test_inspect_shows_the_layout_and_a_block_that_reads_the_file(read, write):
    path = write("pop.csv", "People by county\nState;County;Sex;POP2010;POP2011\n1;0;m;9;9\n1;1;m;4;x\n1;1;f;5;6\n")
    shown = CliRunner().invoke(app, ["inspect", str(path)]).stdout
    assert "separated by semicolons" in shown
    assert "header on line 2" in shown
    frame = read(None, shown.partition("[sources.pop]")[2]).frame
    assert frame[["county", "sex", "year", "pop"]].dropna().to_numpy().tolist() == [
        ["01001", "m", 2010, 4],
        ["01001", "f", 2010, 5],
        ["01001", "f", 2011, 6],
    ]


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "co-est2024-alldata.CT-DE.csv",
        "co1995a.txt.gz",
        "nst-est2019-01.xlsx",
        "st149_2001.csv.gz",
        "wonder_nc_county_2007.txt.gz",
        "texas.dta",
    ],
)
def test_the_proposed_block_reads_a_real_file(read, name):
    block = propose(inspect_file(SHARED / "formats" / name, {})).block.replace("{ area =", "{ county =")
    extract = read(None, block.partition("\n")[2])
    assert extract.level
    assert not [column for column in extract.frame if column.startswith("_unread")]
