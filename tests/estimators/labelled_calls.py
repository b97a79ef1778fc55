"""A call of every public estimator, which can be made with plain arrays or with labels."""

import numpy as np
import pandas as pd

AREAS = 12
AGES = [0, 10, 20, 30, 40]
# No axis is in sorted order, and the areas' labels are a permutation of their positions.
LABELS = {
    "area": pd.Index(np.random.default_rng(1).permutation(AREAS), name="county"),
    "many": pd.Index([f"m{number}" for number in np.random.default_rng(2).permutation(120)], name="tract"),
    "record": pd.Index([f"r{number}" for number in np.random.default_rng(3).permutation(48)], name="person"),
    "category": pd.Index(["own", "let", "free"], name="tenure"),
    "group": pd.Index(["young", "old"], name="group"),
    "sex": pd.Index(["m", "f"], name="sex"),
    "age": pd.Index(AGES, name="age"),
    "year": pd.Index([2021, 2022, 2023], name="year"),
    "term": pd.Index(["x", "b"]),
}
# The axes that only results have.
RESULT_LABELS = LABELS | {
    "single_year": pd.RangeIndex(41, name="age"),
    "pool": pd.Index(["east", "north", "south", "west"]),
    "with_intercept": pd.Index(["intercept", "x", "b"]),
    "with_synthetic": pd.Index(["intercept", "synthetic", "x", "b"]),
}


class Arguments:
    """Makes the same random arguments each time, with labels or without."""

    def __init__(self, labelled):
        self.labelled, self.random = labelled, np.random.default_rng(0)

    def __call__(self, axes, low=90, high=110):
        return self.of(self.random.uniform(low, high, [len(LABELS[axis]) for axis in axes.split()]), axes)

    def of(self, values, axes):
        indexes, values = [LABELS[axis] for axis in axes.split()], np.asarray(values)
        if not self.labelled:
            return values
        if len(indexes) > 2:
            return pd.Series(values.ravel(), pd.MultiIndex.from_product(indexes))
        return pd.Series(values, *indexes) if len(indexes) == 1 else pd.DataFrame(values, *indexes)

    def pair(self, axes):
        return self(axes), self(axes)

    def methods(self, axes):
        return {"one": self(axes), "two": self(axes)}

    def codes(self, axis, count):
        return self.of(np.arange(len(LABELS[axis])) % count, axis)

    def names(self):
        return self.of(np.array(["north", "south", "west", "east"] * 3), "area")

    def ring(self):
        return self.of((np.roll(np.eye(AREAS), 1, 1) + np.roll(np.eye(AREAS), -1, 1)) / 2, "area area")

    def records(self):
        frame = pd.DataFrame({"w": self.random.uniform(1, 3, 48), "y": self.random.normal(size=48), "d": [2, 1] * 24})
        return frame.set_axis(LABELS["record"]) if self.labelled else frame

    def margins(self):
        return {(0,): self.of(np.linspace(250, 350, AREAS), "area"), (1,): self.of([1000, 1200, 1400], "category")}


def calls(est):
    """For each function, a call of it and the axes of its result. A result object has axes for each labelled field."""

    def decades(a):
        return [est.Decade(a("many"), a.methods("many"), a("many"))]

    def design(a):
        return est.sample_design(a.records(), weight="w")

    def spree(a):
        return est.spree(a("area category"), a.margins())

    def each(axes, fields):
        return dict.fromkeys(fields.split(), axes)

    table, ages = "area category", "area sex age"
    raked, terms = each(table, "table estimate structure"), each("term", "coefficients coefficient_se")
    composite = each("area", "estimate weight target")
    synthetic = each("area", "mean total mean_variance total_variance")
    return {
        "accounting": (lambda a: est.accounting(a(table), [a(table)], [a(table)]), table),
        "administrative_records": (
            lambda a: est.administrative_records(
                a("area"), a("area year"), stayers=a("area year"), arrivals=a("area year"), departures=a("area year")
            ),
            "area",
        ),
        "average": (lambda a: est.average(a.methods(table)), table),
        "base_unit": (lambda a: est.base_unit(a("area"), a("area term"), AREAS), each("area", "estimate cluster")),
        "blended_base": (lambda a: est.blended_base(a("area"), a("area"), a("area"), 0.1), "area"),
        "bogue_duncan": (lambda a: est.bogue_duncan(a("area group"), a.pair("area group")), "area group"),
        "calibrate_intervals": (lambda a: est.calibrate_intervals(a("many"), a("many"), 10), {}),
        "calibrate_intervals.interval": (
            lambda a: est.calibrate_intervals(a("many"), a("many"), 10).interval(a("area"), 5),
            "area",
        ),
        "censal_ratio": (lambda a: est.censal_ratio(a("area"), a.pair("area")), "area"),
        "cohort_component": (
            lambda a: est.cohort_component(a(ages), AGES, a("year area", 1, 9), deaths=a("year area", 1, 9)),
            {"estimate": ages},
        ),
        "cohort_component.accounts": (
            lambda a: est.cohort_component(a(ages), AGES, a("year area"), deaths=a("year area", 1, 9)).accounts[1],
            each(ages, "opening births ageing deaths migration adjustment closing"),
        ),
        "cohort_spree": (
            lambda a: est.cohort_spree(a(ages), AGES, 3, a("area") * 10, births=a("area year"), earlier=(a(ages), 10)),
            {"estimate": ages},
        ),
        "compare_methods": (lambda a: est.compare_methods(a.methods("area"), a("area"), a.codes("area", 6)), {}),
        "component_method_1": (lambda a: est.component_method_1(a("area"), a("area"), a.pair("area")), "area"),
        "component_method_2": (
            lambda a: est.component_method_2(a("area"), a("area"), a.pair("area"), a.pair("area")),
            "area",
        ),
        "composite": (lambda a: est.composite(a("area"), a("area", 1, 2), a("area")), composite | {"mse": "area"}),
        "composite_spree": (
            lambda a: est.composite_spree(spree(a), a(table)),
            raked | {"standard_error": table, "drift": "category category"},
        ),
        "control_factors": (lambda a: est.control_factors(a("area"), a("area")), "area"),
        "controlled_round": (lambda a: est.controlled_round(a(table), [a.codes("area", 3)]), table),
        "direct": (lambda a: est.direct(a.records(), "y", "d", weight="w"), None),
        "domain_classes": (lambda a: est.domain_classes(a("area", 1, 200)), "area"),
        "domain_covariance": (
            lambda a: est.domain_covariance(design(a), a("record"), a.codes("record", 3), 3).toarray(),
            None,
        ),
        # There are as many domains as records, and still they do not take the records' labels.
        "domain_estimates": (lambda a: est.domain_estimates(design(a), a("record"), a.codes("record", 48), 48), {}),
        "fay_herriot": (
            lambda a: est.fay_herriot(a("area"), a("area", 1, 2), a("area term"), "ml"),
            each("area", "estimate mse weight sampled degrees interval_mse") | terms,
        ),
        "fay_herriot.interval": (lambda a: est.fay_herriot(a("area"), a("area", 1, 2)).interval(), "area"),
        "forecast_spree": (
            lambda a: est.forecast_spree({2000: a(table, 9, 200), 2010: a(table)}, a.margins(), 2015),
            raked | {"trend": table},
        ),
        "gspree": (lambda a: est.gspree(a(table), a.margins(), a(table)), raked),
        "hamilton_perry": (lambda a: est.hamilton_perry(a(ages), a(ages), AGES, 4), each(ages, "estimate borrowed")),
        "held_out_intervals": (
            lambda a: est.held_out_intervals(a("many"), a("many"), 10, a.codes("many", 2)),
            "many",
        ),
        "hold_out": (lambda a: est.hold_out(lambda known: np.arange(AREAS) * known.argmax(), a.names()), "area"),
        "horvitz_thompson": (lambda a: est.horvitz_thompson(a.records(), "y", "d", {2: 90, 1: 80}, weight="w"), None),
        "housing_unit": (lambda a: est.housing_unit(a("area"), a.pair("area")), "area"),
        "intercensal": (lambda a: est.intercensal(a(table), a(table), a(table), 0.5), table),
        "ipf": (lambda a: est.ipf(a(table), a.margins()), {"table": table}),
        "james_stein": (lambda a: est.james_stein(a("area"), a("area", 1, 2), strata=a.names()), composite),
        "lasting": (lambda a: est.lasting(a("area"), a.methods("area"), "one", {"two": 0.3}), "area"),
        "learn_base_share": (
            lambda a: est.learn_base_share(
                [est.Decade(a("many"), {"estimate": a("many"), "previous": a("many")}, a("many"))]
            ),
            None,
        ),
        "learn_combination": (lambda a: est.learn_combination(a.methods("area"), a("area")), {}),
        "learn_combination.predict": (
            lambda a: est.learn_combination(a.methods("many"), a("many")).predict(a.methods("area")),
            "area",
        ),
        "learn_growth": (lambda a: est.learn_growth(decades(a)), {}),
        "learn_growth.predict": (
            lambda a: est.learn_growth(decades(a)).predict(a("area"), a.methods("area"), 5),
            "area",
        ),
        "learn_lasting": (lambda a: est.learn_lasting(decades(a)), {}),
        "learn_lasting.predict": (
            lambda a: est.learn_lasting(decades(a)).predict(a("area"), a.methods("area")),
            "area",
        ),
        "levy_adjustment": (
            lambda a: est.levy_adjustment(a("area"), a("area"), a("area term")),
            {"estimate": "area", "coefficients": "with_intercept"},
        ),
        "margin_error": (lambda a: est.margin_error(spree(a), [None, a("category", 5, 9)]), {"standard_error": table}),
        "margin_restrictions": (lambda a: est.margin_restrictions((2, 2), [(0,)]), None),
        "mspree": (
            lambda a: est.mspree(a(table), a.margins(), a(table)),
            raked | each("category category", "coefficients coefficient_errors"),
        ),
        "nested_error": (
            lambda a: est.nested_error(
                a("record"), a("record term"), a.codes("record", AREAS), a("area term"), a("area")
            ),
            each("area", "estimate mse degrees area_effects sampled") | terms,
        ),
        "partial_information": (
            lambda a: est.partial_information(a("area group category"), [[1, 0]], np.full((AREAS, 1), 0.4)),
            each(table, "estimate variance")
            | each("area", "sampled repaired")
            | {"group_shares": "area group", "category_shares": "group category"},
        ),
        "partial_information.covariance": (
            lambda a: est.partial_information(a("area group category"), [[1, 0]], np.full((AREAS, 1), 0.4)).covariance(
                0, 1
            ),
            "category category",
        ),
        "per_capita": (lambda a: est.per_capita(a(table), a("area")), table),
        "pool_years": (lambda a: est.pool_years(a("area year")), "area"),
        "pooled_fit": (
            lambda a: est.pooled_fit(a("area"), a("area"), a("area"), a.names()),
            each("pool", "direct estimate z"),
        ),
        "post_stratified": (
            lambda a: est.post_stratified(
                design(a), a("record"), a.codes("record", AREAS), a.codes("record", 2), a("area group")
            ),
            each("area", "mean mean_variance collapsed"),
        ),
        "prediction_form": (
            lambda a: est.prediction_form(a("area group"), a("area group", 1, 9), a("area group")),
            "area",
        ),
        "rao_yu": (
            lambda a: est.rao_yu(a("area year"), a("area year", 5, 9), a("area year term")),
            each("area year", "estimate mse sampled") | terms,
        ),
        "ratio_correlation": (lambda a: est.ratio_correlation(a.pair("area"), {"cars": a.pair("area")}), {}),
        "ratio_correlation.predict": (
            lambda a: est.ratio_correlation(a.pair("many"), {"cars": a.pair("many")}).predict(
                a("area"), {"cars": a.pair("area")}, 1300
            ),
            "area",
        ),
        "regression_effect": (lambda a: est.regression_effect(a("area"), a("area")), {}),
        "regression_sample": (
            lambda a: est.regression_sample(a("area"), 1, a("area term")),
            {"estimate": "area", "sampled": "area", "coefficients": "with_intercept"},
        ),
        "regression_sample_mse": (lambda a: est.regression_sample_mse(0.03, 100, 4, 0.02), None),
        "sample_design": (design, {}),
        "sample_size_dependent": (
            lambda a: est.sample_size_dependent(a("area"), a("area"), a("area"), a("area")),
            composite,
        ),
        "score": (lambda a: est.score(a("area"), a("area")), None),
        "share_of_growth": (lambda a: est.share_of_growth(a("area"), a("area", 70, 80), 1300), "area"),
        "smooth_variances": (lambda a: est.smooth_variances(a("area"), a("area"), a("area"), a("area")), "area"),
        "spatial_fay_herriot": (
            lambda a: est.spatial_fay_herriot(a("area"), a("area", 1, 2), a("area term"), a.ring()),
            each("area", "estimate mse sampled") | terms,
        ),
        "split_ages": (lambda a: est.split_ages(a("area age"), AGES), "area single_year"),
        "spree": (spree, raked),
        "structure_from_tables": (
            lambda a: est.structure_from_tables(list(a.margins().values()) if a.labelled else a.margins()),
            {"table": table},
        ),
        "synthetic_mean": (lambda a: est.synthetic_mean(a("area group"), a("group"), a("group")), synthetic),
        "synthetic_regression": (
            lambda a: est.synthetic_regression(a("area"), 1, a("area"), a("area term")),
            {"estimate": "area", "sampled": "area", "coefficients": "with_synthetic"},
        ),
        "synthetic_total": (
            lambda a: est.synthetic_total(
                a("area group"),
                a("group"),
                area_sizes=a.of([200] * AREAS, "area"),
                group_sizes=a.of([1000, 1400], "group"),
            ),
            synthetic,
        ),
        "trend": (lambda a: est.trend(a("area"), a("area"), 10, 5), "area"),
        "vital_rates": (lambda a: est.vital_rates(a("area"), {"births": a.pair("area")}, 1300), "area"),
    }
