"""Writes the decisions of california-cities.toml, beside a copy of the workbook, which the study reads as it is.

    python benchmarks/accuracy/california_cities.py ../shared/formats california

The workbook has no figure for the day of an incorporation. Each city is taken to begin with the people in households
that it has on the next 1 January, so its first figure is the published one by construction.
"""

import shutil
import sys
from pathlib import Path

import pandas as pd

WORKBOOK = "E-5_2021_InternetVersion.xlsx"
INCORPORATED = {"Eastvale": "2010-10-01", "Jurupa Valley": "2011-07-01"}


def prepare(data: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(data / WORKBOOK, folder / WORKBOOK)
    lines = ["city,date,add,from,reason"]
    for city, date in INCORPORATED.items():
        sheet = pd.read_excel(data / WORKBOOK, f"E5CityCounty{int(date[:4]) + 1}", header=2)
        people = sheet.loc[sheet["City"].str.strip() == city, "Household"].item()
        lines.append(f"{city},{date},{people:.0f},Balance Of County,{city} is incorporated")
    (folder / "foundings.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    prepare(Path(sys.argv[1]), Path(sys.argv[2]))
