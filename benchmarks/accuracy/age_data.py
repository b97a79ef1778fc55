"""The censuses by sex and five-year age that ages.py learns from and tests on, as arrays."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from postcensal.estimators.ages.span import Births, EarlierCensus, Span
from postcensal.estimators.array_checks import Floats
from postcensal.study.labels.age_labels import age_band

AGES = np.arange(0, 90, 5)


@dataclass(frozen=True)
class Decade:
    """`span` runs to the closing census, and has its totals."""

    span: Span
    closing: Floats


@dataclass(frozen=True)
class Files:
    folder: Path
    areas: pd.Index

    def read(self, name: str, year: int) -> pd.DataFrame:
        frame = pd.read_csv(self.folder / name, dtype={"county": str})
        return frame[frame["year"] == year].set_index(frame.columns[0])

    def column(self, name: str, year: int, column: str) -> Floats:
        return self.read(name, year)[column].reindex(self.areas).to_numpy(dtype=float)

    def table(self, name: str, year: int, homes: dict[str, str] | None = None) -> Floats:
        """NaN for an area that the file lacks."""
        rows = self.read(name, year).rename(index=homes or {})
        bands = {label: age_band(label.removeprefix("Age ")) for label in rows["age"].unique()}
        age = rows["age"].map({label: band.low // 5 for label, band in bands.items() if band})
        area, table = self.areas.get_indexer(rows.index), np.zeros((len(self.areas), 2, len(AGES)))
        cells = np.stack([area, pd.factorize(rows["sex"], sort=True)[0], age])[:, area >= 0]
        np.add.at(table, tuple(cells), rows.iloc[area >= 0, -1])
        return np.where(self.areas.isin(rows.index.unique())[:, None, None], table, np.nan)


def total(table: Floats) -> Floats:
    return table.sum(axis=(1, 2))


def us_counties(folder: Path) -> tuple[Decade, Decade, Span, Floats]:
    """The 1990s, the 2000s, the span to July 2009 with the Bureau's totals where it has them, and its estimates."""
    areas = pd.read_csv(folder / "us-counties/areas.csv", dtype=str).set_index("county")
    areas = areas[areas.index.isin(Files(folder, areas.index).read("us-ages/census.csv.gz", 2000).index.unique())]
    files, states = Files(folder, areas.index), pd.factorize(areas["state"])[0]
    first = files.table("us-ages/official_1990s.csv.gz", 1990)
    second, third = (files.table("us-ages/census.csv.gz", year) for year in (2000, 2010))
    base = second * (files.column("us-counties/base_2000.csv", 2000, "population") / total(second))[:, None, None]
    registers = pd.read_csv(folder / "us-counties/registers_2000s.csv.gz", dtype={"county": str})
    yearly = registers.pivot(index="county", columns="year").reindex(areas.index)
    births = Births(yearly["births"].to_numpy(dtype=float), np.arange(11) + 0.25)
    quarters = yearly["group_quarters"].sub(files.column("us-counties/base_2000.csv", 2000, "group_quarters"), axis=0)
    earlier, official = EarlierCensus(first, 9.75), files.table("us-ages/official_2000s.csv.gz", 2009)
    totals = np.where(np.isnan(total(official)), total(third), total(official))
    to_2009 = Births(births.counts[:, :10], births.ends[:10])
    return (
        Decade(Span(first, AGES, states, 9.75, total(second)), second),
        Decade(Span(base, AGES, states, 10, total(third), births, quarters[2010].to_numpy(), earlier), third),
        Span(base, AGES, states, 9.25, totals, to_2009, quarters[2009].to_numpy(), earlier),
        official,
    )


def england_and_wales(folder: Path) -> Decade:
    """The censuses of 2001 and 2011, on the authorities of 2023."""
    areas = pd.read_csv(folder / "england-wales/areas.csv").set_index("authority")
    study = tomllib.loads(Path(__file__).with_name("england-wales.toml").read_text(encoding="utf-8"))
    merged = study["sources"]["ages_census_2001"]["recode"]["authority"]
    files, homes = Files(folder, areas.index), {old: new for new, olds in merged.items() for old in olds}
    base = files.table("england-wales-religion/base.csv.gz", 2001, homes)
    closing = files.table("england-wales-religion/area_groups.csv.gz", 2011, homes)
    births = [files.column("england-wales/components.csv.gz", year, "births") for year in range(2002, 2012)]
    since = Births(np.column_stack(births), np.arange(1.0, 11))
    return Decade(Span(base, AGES, pd.factorize(areas["region"])[0], 10, total(closing), since), closing)
