"""Checks of projections: they go on from the published figures, add up, balance, and take no decision for a trend."""

import numpy as np

YEARS = 3
SCENARIOS = {"same": {"migration": 1}, "half": {"migration": 0.5}}


def projection_series(trial):
    """A projection of each of the study's latest series, by its name."""
    series = trial.study["series"]
    latest = max(keys["base_year"] for keys in series.values() if "closing_census" not in keys)
    origins = [
        name
        for name, keys in series.items()
        if keys["base_year"] == latest and "closing_census" not in keys and keys.get("category", ["age"])[-1] == "age"
    ]
    return {
        f"{name}_ahead": {"projects": name, "last_year": series[name]["last_year"] + YEARS, "scenarios": SCENARIOS}
        for name in origins
    }


def check_projections(trial, outcome, verdict):
    more = projection_series(trial)
    result = trial.result(**more)
    tables = {name: result.table(name, series=list(more)) for name in ("estimates", "accounts", "projected_totals")}
    for origin in (keys["projects"] for keys in more.values()):
        for method in ("baseline", *SCENARIOS):
            _Projection(trial, outcome, verdict, tables, origin, method).check()


class _Projection:
    def __init__(self, trial, outcome, verdict, tables, origin, method):
        self.trial, self.outcome, self.verdict, self.origin, self.method = trial, outcome, verdict, origin, method
        self.tables, self.keys, self.truth = tables, trial.study["series"][origin], trial.exactness.truths[origin]
        self.launch, self.label = self.truth.years[-1], self.keys.get("publish") or next(iter(self.keys["methods"]))

    def column(self, table, name, year, level=None, method=None, origin=None):
        """As area x category."""
        rows, level = self.tables[table], level or self.truth.level
        chosen = (rows["series"] == f"{origin or self.origin}_ahead") & (rows["method"] == (method or self.method))
        rows = rows[chosen & (rows["year"] == year) & (rows.get("level", level) == level)]
        areas, values = rows["area"].to_numpy(), rows[name].to_numpy(float)
        return np.array([values[areas == code] for code in self.trial.world.codes(level)])

    def compare(self, kind, year, found, expected, where=True, level=None):
        place, codes = f"{self.origin}_ahead.{self.method}, {year}", self.trial.world.codes(level or self.truth.level)
        self.verdict.compare(f"projection: {kind}", place, codes, found, expected, where)

    def check(self):
        before = start = self.outcome.figures(self.origin, self.label, self.truth.level, self.launch)
        for year in range(self.launch + 1, self.launch + YEARS + 1):
            figures = self.column("estimates", "estimate", year)
            entries = ("opening", "births", "ageing", "deaths", "migration", "adjustment")
            opening, births, ageing, deaths, migration, events = (
                self.column("accounts", each, year) for each in entries
            )
            self.compare("launch" if before is start else "opening", year, opening, before)
            self.compare("balance", year, opening + births + ageing - deaths + migration + events, figures)
            self.compare("ageing", year, ageing.sum(axis=1), 0)
            self.compare("negative figure", year, np.minimum(figures, 0), 0)
            self.compare("area that does not exist", year, figures, 0, ~start.any(axis=1) & ~events.any(axis=1))
            if self.method == "same":
                self.compare(
                    "factor of one", year, figures, self.column("estimates", "estimate", year, method="baseline")
                )
            self._adds_up(year)
            self._stands_still(year, figures.sum(axis=1) - events.sum(axis=1), before.sum(axis=1))
            before = figures

    def _adds_up(self, year):
        for name in ("estimate", "rounded"):
            own = self.column("estimates", name, year)
            self.compare("total", year, self.column("projected_totals", name, year)[:, 0], own.sum(axis=1))
            for level in ("county", "state"):
                self.compare(
                    "sum of areas",
                    year,
                    self.column("estimates", name, year, level),
                    self.truth.within(level) @ own,
                    level=level,
                )
            if (leader := self.keys.get("control", "").partition(".")[0]) in self.trial.study["series"]:
                ours, theirs = (
                    self.column("projected_totals", name, year, "county", origin=each) for each in (None, leader)
                )
                self.compare("follows", year, ours, theirs, level="county")

    def _stands_still(self, year, found, before):
        """Where nobody is born, dies or moves on balance, only decisions and prisons changed the past figures."""
        features, exactness = self.trial.features, self.trial.exactness
        is_still = features.pace == "still" and not (features.challenge or features.auto or self.truth.columns)
        if is_still and all(exactness.cells(self.origin, self.label, each).all() for each in self.truth.years):
            self.compare("still world", year, found, before)
