"""Commands that read a study's data."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..study.errors import InputError, count
from .options import DataDirOption, OutOption, StudyArgument, YearOption
from .terminal import reporting_findings, say, show_findings, show_progress

if TYPE_CHECKING:
    from ..study.loading import Workspace


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = Path(
        "postcensal-demo"
    ),
    out: OutOption = None,
) -> None:
    """Write a simulated study, run it, and show the scores."""
    from ..study.demo import write_demo

    write_demo(folder)
    say(f"Wrote a simulated study to {folder}")
    run(folder, out=out)


def check(study: StudyArgument, year: YearOption = None, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Read and validate a study's data. Publishes nothing."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    from ..tasks import local

    with reporting_findings(workspace.out):
        findings = local.check(workspace, year)
    show_findings(findings, workspace.out, ["note", "warning"])
    print(f"No errors, {count(sum(finding.severity == 'warning' for finding in findings), 'warning')}.")


def run(study: StudyArgument, year: YearOption = None, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Estimate, score and publish a release."""
    show_progress()
    workspace = _opened(study, out, data_dir)
    say(f"Running {workspace.study.name}")
    from ..flows.server import prefect_server

    def load() -> None:
        for module in ("..flows.production", "..validation.sources"):
            import_module(module, __package__)

    with reporting_findings(workspace.out), prefect_server(meanwhile=load):
        from ..flows.production import production

        title = workspace.study.name.replace("{", "{{").replace("}", "}}")
        outcome = production.with_options(flow_run_name=title)(
            str(workspace.path), year, str(workspace.out), str(workspace.data_dir)
        )
    from .scores import show_release

    if not outcome.is_new:
        print(f"Nothing has changed since release {outcome.release}, so no new release was made.")
    show_release(workspace.out, outcome.release)


def _opened(study: Path, out: Path | None, data_dir: Path | None) -> "Workspace":
    """The study, once its file, and the names of its files and columns, are known to be right."""
    from ..study.loading import open_study

    workspace = open_study(study, out, data_dir)
    from ..warehouse.reading import check_header

    faults = []
    for reading in [workspace.study.geography, *workspace.study.sources.values()]:
        try:
            check_header(reading, workspace.data_dir)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    return workspace


COMMANDS = (demo, check, run)
