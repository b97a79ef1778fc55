"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study.toml, or the folder that holds one.")]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The output folder. Default: output/ beside the study file.")
]
DataDirOption = Annotated[
    Path | None,
    typer.Option("--data-dir", metavar="DIR", help="The data folder. Default: the study's folder."),
]
YearOption = Annotated[
    int | None,
    typer.Option("--year", metavar="Y", min=1600, max=2300, help="Estimate up to this year, with no later data."),
]
ReleaseOption = Annotated[
    str | None,
    typer.Option("--release", metavar="N", help="The release's number or name. Default: the latest published."),
]
LevelOption = Annotated[
    str | None,
    typer.Option("--level", metavar="NAME", help="The area's level, if areas of two levels share a code or a name."),
]
NameOption = Annotated[
    str | None, typer.Option("--name", metavar="TEXT", help='A name for the release, such as "Vintage 2026".')
]
WaitOption = Annotated[
    float,
    typer.Option(
        metavar="MINUTES",
        min=0,
        help="How long to wait if another run, or on Windows a reader, is using the warehouse.",
    ),
]
