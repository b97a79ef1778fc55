"""The study that an office writes for a world: its series, their methods, and which of them is published."""

from .features import generator
from .records import LEVELS, years_of
from .world import FLOWS


def write_study(features, world, records):
    """A dict with a study file's keys. `records` gains the sources that it names."""
    office = _Office(features, world, records)
    series = office.all_series()
    return {
        "name": f"Simulated world {features.seed}",
        "simulated": True,
        "census_day": world.census_days[1],
        "estimate_day": world.estimate_day,
        "geography": {"levels": ["part", "county", "state"], "groupings": ["city"] * features.groupings},
        "sources": {name: _given(record.keys) for name, record in records.made.items()},
        "series": series,
    }


def _given(keys):
    return {key: value for key, value in keys.items() if value not in (None, [])}


def _name(level, decade, kind=""):
    return f"{level}_{('first', 'second')[decade]}{kind}"


class _Office:
    def __init__(self, features, world, records):
        self.features, self.world, self.records = features, world, records
        self.levels, self.series = LEVELS[features.levels], {}

    def all_series(self):
        """A study that learns has both decades. Any other has one, which is more often the second."""
        features, random = self.features, generator(self.features, "decades")
        needs_second = features.method == "trend" or features.category_method == "cohorts"
        decades = [0, 1] if features.learning else [1 if needs_second else random.choice([0, 1, 1])]
        for decade in decades:
            for level in self.levels:
                self.series[_name(level, decade)] = self._totals(level, decade, is_back_test=decade < decades[-1])
        if features.categories:
            self.series[_name(self.levels[-1], decades[-1], "_by_category")] = self._by_category(decades[-1])
        revised = random.choice(decades)
        for level in self.levels if features.intercensal else []:
            self.series[_name(level, revised, "_revised")] = self._intercensal(level, revised)
        for level in self.levels if features.housing else []:
            self.series[_name(level, decades[-1])]["housing"] = self._housing(decades[-1])
        return {name: _given(keys) for name, keys in self.series.items()}

    def _housing(self, decade):
        dwellings, census = self.records.stock("dwellings", decade), self.records.census_stocks(decade)
        occupied = self.records.occupied(census if self.features.housing == "census" else dwellings)
        keys = {"dwellings": f"{dwellings}.dwellings", "households": f"{occupied}.occupied"}
        return keys | {"dwellings_at_census": f"{census}.dwellings"}

    def _published(self, level, decade):
        return f"{_name(level, decade)}.{self.series[_name(level, decade)]['publish']}"

    def _common_keys(self, level, decade):
        prisons = self.records.prisons()
        return {
            "base": f"{self.records.census(decade)}.people",
            "base_year": self.world.census_years[decade],
            "level": level,
            "group_quarters": prisons and f"{prisons}.people",
            "adjustments": self.records.decisions(),
        }

    def _postcensal_keys(self, level, decade, is_scored):
        benchmark = f"{self.records.later_census(decade)}.people" if is_scored else None
        return self._common_keys(level, decade) | {
            "last_year": years_of(self.world, decade)[-1],
            "benchmark": benchmark,
        }

    def _totals(self, level, decade, is_back_test):
        features = self.features
        keys = self._postcensal_keys(level, decade, features.benchmark or is_back_test)
        if level != self.levels[0]:
            keys["control"] = self._published(self.levels[0], decade)
        elif features.state_control:
            keys["control"] = f"{self.records.state_totals(decade)}.people"
            keys["rebase_control"] = features.rebase_control or None
        methods = self._single_methods(decade)
        members = list(methods)
        if features.blend and not is_back_test:
            methods["average"] = {"of": members, "weights": [2, 1], "geometric": features.blend == "geometric"}
        if features.learning and not is_back_test:
            keys["learn_from"] = _name(level, 0)
            methods[features.learning] = self._learner(members)
        # A published method must meet its control, which the last census is told to ignore.
        labels = [each for each in methods if each != "last_census" or "control" not in keys]
        labels += [labels[-1]] * (len(methods) > 2) * 3
        return keys | {"publish": generator(features, f"publish {level}").choice(labels), "methods": methods}

    def _flow_keys(self, source):
        return {"add": [f"{source}.births", f"{source}.migration"], "subtract": [f"{source}.deaths"]}

    def _symptom(self, name, decade):
        symptom = {"measure": f"{self.records.stock(name, decade)}.{name}"}
        if self.features.at_census:
            symptom["at_census"] = f"{self.records.census_stocks(decade)}.{name}"
        return symptom

    def _single_methods(self, decade):
        """The world's own method, and a second where a blend, a fallback or a control needs one."""
        features, first = self.features, self.features.method or "auto"
        random, methods = generator(features, "methods"), {first: self._options(first, decade)}
        second = random.choice([each for each in ("accounting", "housing_unit") if each != first])
        if features.missing_return and first == "auto":  # It needs no fallback, and the other must not lack a return.
            second = "accounting" if features.missing_return == "dwellings" else "housing_unit"
        elif features.voters_by_city:
            methods[first]["fallback"] = second
        elif features.missing_return:
            is_filled = first == "accounting" and random.random() < 0.5
            methods[first] |= {"use": "partial_accounting"} if is_filled else {"fallback": second}
        is_blended = features.blend or features.learning in ("lasting", "combination")
        if is_blended or "fallback" in methods[first] or first == "last_census":
            methods[second] = self._options(second, decade)
        return methods

    def _options(self, use, decade):
        match use:
            case "accounting":
                return self._flow_keys(self.records.flows(decade))
            case "housing_unit":
                return {"units": self._symptom("dwellings", decade)}
            case "censal_ratio":
                return {"symptom": self._symptom("voters", decade)}
            case "trend":
                return {"form": "linear", "earlier": f"{self.records.census(0)}.people"}
            case "auto":
                return self._roles(decade)
            case "last_census":
                return {"controlled": False}  # So its figures are known in every world.

    def _roles(self, decade):
        records, roles, sources = self.records, {}, self.features.auto
        if sources in ("flows", "every source"):
            roles |= {name: f"{records.flows(decade)}.{name}" for name in FLOWS}
        stocks = {"residents": ["residents"], "every source": ["residents", "dwellings", "voters"]}.get(sources, [])
        return roles | {name: f"{records.stock(name, decade)}.{name}" for name in stocks}

    def _learner(self, members):
        if self.features.learning == "ratio_correlation":
            return {"stocks": {"voters": self._symptom("voters", 1) | {"earlier": self._symptom("voters", 0)}}}
        return {"of": members}

    def _by_category(self, decade):
        features, records, level = self.features, self.records, self.levels[-1]
        keys = self._postcensal_keys(level, decade, features.benchmark) | {"category": records.columns}
        if features.category_method == "flows":
            return keys | {"methods": self._flows_by_category(decade)}
        if not features.category_names_decisions:
            keys["adjustments"] = None  # They arrive with the totals.
        margins = [self._published(level, decade), f"{records.state_totals(decade, records.columns)}.people"]
        if features.margin_of_shares:
            margins[1] = {"value": margins[1], "shares": True}
        options = {"margins": margins, "allowance": 0.5}  # The totals may be far from the truth.
        if features.category_method == "spree":
            return keys | {"methods": {"spree": options}}
        use = generator(features, "cohort method").choice(["hamilton_perry", "cohort_spree"])
        options["earlier"] = f"{records.census(0)}.people"
        if features.further_category:
            methods = {"hamilton_perry": options | {"cohorts_by": "origin"}, "cohort_spree": options}
            return keys | {"publish": use, "methods": methods}
        return keys | {"methods": {use: options}}

    def _flows_by_category(self, decade):
        source = self.records.flows(decade, ("sex",))
        if self.features.categories == "sex":
            return {"accounting": self._flow_keys(source)}
        keys = {"births": f"{source}.births", "deaths": f"{source}.deaths", "migration": [f"{source}.migration"]}
        return {"cohort_component": keys}

    def _intercensal(self, level, decade):
        keys = self._common_keys(level, decade) | {"closing_census": f"{self.records.later_census(decade)}.people"}
        if level != self.levels[0]:
            keys["control"] = f"{_name(self.levels[0], decade, '_revised')}.intercensal"
        postcensal = self._published(level, decade)
        if self.features.method == "last_census":
            postcensal = f"{_name(level, decade)}.last_census"
        return keys | {"methods": {"intercensal": {"postcensal": postcensal, "form": self.features.intercensal}}}
