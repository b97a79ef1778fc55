"""Direct estimates, from a frame of survey records to a frame with a row for each domain."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ...array_checks import Integers, numbers, ratio
from ...estimation_error import EstimationError
from ...message_formats import some
from .design import Lonely, sample_design
from .domains import domain_estimates
from .ratios_and_quantiles import domain_quantiles, domain_ratios
from .record_columns import Columns, coded, crossed, listed, measured, sums
from .replicates import Replicates


def direct(
    frame: pd.DataFrame,
    y: str,
    by: Columns = None,
    *,
    weight: str | None = None,
    stratum: str | None = None,
    psu: Columns = None,
    fpc: Columns = None,
    lonely: Lonely = "fail",
    replicates: Replicates | None = None,
    subpopulation: str | None = None,
    denominator: str | None = None,
    quantile: float | None = None,
) -> pd.DataFrame:
    """The mean Σwy/Σw and total Σwy of column `y` in each domain, with design-based standard errors.

    Returns the columns of `by`, then mean, mean_se, total and total_se, sorted by domain. A proportion is the mean of
    a 0/1 or boolean column. The design arguments are those of `sample_design`; the method is `domain_estimates`.

    `denominator` names a column x, and adds ratio and ratio_se for Σwy/Σwx. `quantile`, such as 0.5 for the median,
    adds quantile and quantile_se, by Woodruff's method. `subpopulation` names a boolean column of the records to use.

    Pass the whole sample. A record with no answer or no domain counts for no domain, but its PSU stays in the design,
    as with `na.rm = TRUE` in R's survey package. A domain with no answer at all gets NaN. A domain inside one PSU has a
    mean_se of 0 or nearly, which is no sign of certainty: see `smooth_variances`.

    >>> records = pd.DataFrame({"county": ["a", "a", "b", "b"], "income": [10, 20, 30, 50], "w": [3, 1, 1, 1]})
    >>> direct(records, "income", by="county", weight="w")["mean"].tolist()
    [12.5, 40.0]
    """
    design = sample_design(
        frame, weight=weight, stratum=stratum, psu=psu, fpc=fpc, lonely=lonely, replicates=replicates
    )
    domain, labels = _domains(frame, listed(by))
    answers = measured(frame, y, missing=True)
    if subpopulation is not None:
        inside = np.nan_to_num(measured(frame, subpopulation, missing=True))
        if not np.isin(inside, [0, 1]).all():
            raise EstimationError(
                f"Column {subpopulation!r} must be true or false, or 1 or 0, to mark a subpopulation."
            )
        answers = np.where(inside == 1, answers, np.nan)
    found = {"mean": (plain := domain_estimates(design, answers, domain, len(labels)))}
    if denominator is not None:
        found["ratio"] = domain_ratios(design, answers, measured(frame, denominator, missing=True), domain, len(labels))
    if quantile is not None:
        found["quantile"] = domain_quantiles(design, answers, quantile, domain, len(labels))
    columns = {name: (each.mean, each.mean_variance) for name, each in found.items()}
    columns = {"mean": columns["mean"], "total": (plain.total, plain.total_variance)} | columns
    for name, (estimate, variance) in columns.items():
        if clash := {name, f"{name}_se"}.intersection(listed(by)):
            raise EstimationError(f"The result has its own column {some(clash)}. Rename that column of the sample.")
        labels[name], labels[f"{name}_se"] = estimate, np.sqrt(variance)
    return labels


def horvitz_thompson(
    frame: pd.DataFrame, y: str, by: str, sizes: Mapping[Hashable, float] | pd.Series, *, weight: str | None = None
) -> pd.DataFrame:
    """The mean Σwy/N of each domain of known size N, for when the weights are all that is known of the design.

    Its variance, Σw(w − 1)y²/N², assumes that units were drawn independently. Without `weight` each domain is a simple
    random sample: the plain mean, with variance (1 − n/N)s²/n. Returns `by`, n, mean and mean_se for every domain in
    `sizes`, with NaN where there is no sample. Source: Molina and Marhuenda (2015), the sae package for R.

    >>> records = pd.DataFrame({"county": ["a", "a"], "income": [10, 20], "w": [3, 1]})
    >>> horvitz_thompson(records, "income", "county", sizes=pd.Series({"a": 5}), weight="w")["mean"].tolist()
    [10.0]
    """
    known = pd.Series(sizes)
    if not known.index.is_unique:
        raise EstimationError(f"sizes lists {some(known.index[known.index.duplicated()])} more than once.")
    size = numbers("sizes", known, negative=False)
    codes, labels = coded(frame, by)
    places = known.index.get_indexer(labels)
    if (places < 0).any():
        raise EstimationError(f"sizes lacks {by} {some(labels[places < 0])}, which the sample has.")
    domain, answers, count = places[codes], measured(frame, y), len(size)
    n = sums(domain, None, count)
    if (n > size).any():
        raise EstimationError(f"The sample is larger than the population in {by} {some(known.index[n > size])}.")
    if weight is None:
        mean = ratio(sums(domain, answers, count), n)
        spread = ratio(sums(domain, (answers - mean[domain]) ** 2, count), n * (n - 1))
        variance = (1 - ratio(n, size)) * spread
    else:
        weights = measured(frame, weight)
        if (weights < 1).any():
            raise EstimationError(f"Column {weight!r} has weights below 1, so they are not inverse probabilities.")
        divisor = np.where(n > 0, size, np.nan)
        mean = sums(domain, weights * answers, count) / divisor
        variance = sums(domain, weights * (weights - 1) * answers**2, count) / divisor**2
    return pd.DataFrame({by: known.index, "n": n.astype(np.int64), "mean": mean, "mean_se": np.sqrt(variance)})


def _domains(frame: pd.DataFrame, names: list[str]) -> tuple[Integers, pd.DataFrame]:
    """Each record's domain, and a row of labels for each domain."""
    if not names:
        return np.zeros(len(frame), np.int64), pd.DataFrame(index=pd.RangeIndex(1))
    domain, first = coded(frame, names[0], missing=True)
    labels = pd.DataFrame({names[0]: first})
    for name in names[1:]:
        codes, own = coded(frame, name, missing=True)
        known = (domain >= 0) & (codes >= 0)
        pair, outer, inner = crossed(domain[known], codes[known], len(own))
        domain = np.full(len(frame), -1)
        domain[known] = pair
        labels = labels.iloc[outer].reset_index(drop=True).assign(**{name: own[inner]})
    return domain, labels
