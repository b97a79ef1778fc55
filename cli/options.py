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
    typer.Option("--data-dir", metavar="DIR", help="Where relative paths resolve. Default: the study's folder."),
]
YearOption = Annotated[
    int | None, typer.Option("--year", metavar="Y", min=1600, max=2300, help="Use nothing dated after this year.")
]
ReleaseOption = Annotated[int | None, typer.Option("--release", metavar="N", help="Default: the latest.")]
