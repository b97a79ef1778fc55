"""What was released keeps working. To release something new, add its line to released.txt."""

import inspect
import runpy
from pathlib import Path

from typer.main import get_command

import postcensal
from postcensal import estimators, methods
from postcensal.cli.main import app
from postcensal.examples.starter import us_state_study
from postcensal.methods.catalogue import declared_methods
from postcensal.study.keys.key_descriptions import options_of
from postcensal.study.keys.model import Study
from postcensal.study.keys.reading_keys import Reading
from postcensal.study.keys.series.series_keys import Series
from postcensal.study.keys.sources.source_keys import GeographyFile, Source
from postcensal.study.keys.template_keys import Template
from postcensal.study.loading.inheritance import Likeness
from postcensal.study.loading.parsing import written_tables
from postcensal.study.templates.us_state import PRODUCTS
from postcensal.warehouse.output_tables import ALL_TABLES
from support import ROOT

RELEASED = Path(__file__).with_name("released.txt")
STUDY_TABLES = {
    "Top level": Study,
    "template": Template,
    "[geography]": GeographyFile,
    "[sources.NAME]": Source,
    "Reading a file": Reading,
    "[series.NAME]": Series,
    "Saying a thing once": Likeness,
    "[series.NAME.methods.LABEL]": methods.Method,
}
nested_tables = runpy.run_path(str(ROOT / "docs/make_keys.py"))["nested_tables"]


def keys_of(model):
    for key, *_ in options_of(model):
        yield key
        yield from (f"{key}.{inner}" for table in nested_tables(model, key) for inner in keys_of(table))


def surface():
    """A line for each library name, command, table of the study file and output table, with what it takes or has."""
    for name in estimators.__all__:
        member = getattr(estimators, name)
        is_error = inspect.isclass(member) and issubclass(member, Exception)
        yield f"library {name}", [] if is_error else list(inspect.signature(member).parameters)
    for name, command in get_command(app).commands.items():
        yield f"command {name}", [flag for option in command.params for flag in option.opts if flag.startswith("-")]
    for title, model in (STUDY_TABLES | declared_methods()).items():
        yield f"study {title}", list(keys_of(model))
    template = written_tables(us_state_study("Ohio", products=PRODUCTS), "Ohio")
    tables = [f"{kind}.{name}" for kind in ("sources", "series") for name in template[kind]]
    yield "template us-state", [*PRODUCTS, *tables]
    yield "python", postcensal.__all__
    for function in (postcensal.estimate, postcensal.run, postcensal.open_release, postcensal.StudyResult.table):
        yield f"python {function.__name__}", [name for name in inspect.signature(function).parameters if name != "self"]
    yield "python StoredRelease", [name for name in dir(postcensal.StoredRelease) if name[0] != "_"]
    yield "methods", methods.__all__
    yield (
        "methods Inputs",
        [name for name in [*methods.Inputs.__annotations__, *vars(methods.Inputs)] if name[0] != "_"],
    )
    for name, table in ALL_TABLES.items():
        yield f"table {name}", table.column_names


def test_nothing_released_has_gone():
    now = dict(surface())
    for line in RELEASED.read_text(encoding="utf-8").splitlines():
        name, _, parts = line.partition(":")
        assert name in now
        assert set(parts.split()) <= set(now[name]), name


def test_deployments_that_a_release_registered_still_find_their_flows():
    from prefect.flows import load_flow_from_entrypoint

    for entrypoint in ("deployments.yearly_run", "deployments.revision_check", "production.production"):
        assert {"study", "out", "data_dir"} <= set(
            load_flow_from_entrypoint(f"postcensal.flows.{entrypoint}").parameters.properties
        )
