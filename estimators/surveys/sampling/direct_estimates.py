"""Direct estimates, from a frame of survey records to a frame with a row for each domain."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ...array_checks import Integers, checked_numbers, ratio
from ...estimation_error import EstimationError, list_first_few
from .design import Lonely, sample_design
from .domains import domain_estimates
from .ratios_and_quantiles import domain_quantiles, domain_ratios
from .record_columns import Columns, coded_column, crossed_codes, listed, numeric_column, sums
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
    """Estimate the mean Σwy/Σw and total Σwy of a column in each domain, with design-based standard errors.

    The method is that of `domain_estimates`. A record with no answer or no domain counts for no domain, but its PSU
    stays in the design, as with `na.rm = TRUE` in R's survey package. A domain with no answer at all gets NaN. A domain
    inside one PSU has a mean_se of 0 or nearly, which does not mean that it is exact: see `smooth_variances`.

    Args:
        frame: The survey records, one to a row. It must hold the whole sample.
        y: The column of answers. A proportion is the mean of a 0/1 or boolean column.
        by: The column or columns that define the domains. By default the whole sample is one domain.
        weight: The column of sampling weights. By default the weights follow from `fpc`, or are 1.
        stratum: The column of strata. By default there is one stratum.
        psu: The column of the clusters, or a list with one for each stage. A label need only be unique within its
            stratum. By default the records are the primary sampling units (PSUs).
        fpc: The column of the finite population correction, or a list with one for each stage. It holds the number of
            units in the population, or the sampling fraction. Without it, PSUs are taken as drawn with replacement, and
            later stages add no variance.
        lonely: How to treat a stratum with one PSU, as in R's survey package: "fail" raises an error that names it,
            "certainty" gives it no variance, "adjust" centres it on the mean of all PSUs, and "average" gives it the
            other strata's mean variance.
        replicates: A `Replicates`, for variances by replication. The default is Taylor linearisation.
        subpopulation: A boolean column that flags the records to use.
        denominator: A column x. It adds the columns ratio and ratio_se, for Σwy/Σwx.
        quantile: A share, such as 0.5 for the median. It adds the columns quantile and quantile_se, by Woodruff's
            method.

    Returns:
        A DataFrame sorted by domain, with the columns of `by`, then mean, mean_se, total and total_se.

    >>> records = pd.DataFrame({"county": ["a", "a", "b", "b"], "income": [10, 20, 30, 50], "w": [3, 1, 1, 1]})
    >>> direct(records, "income", by="county", weight="w")["mean"].tolist()
    [12.5, 40.0]
    """
    design = sample_design(
        frame, weight=weight, stratum=stratum, psu=psu, fpc=fpc, lonely=lonely, replicates=replicates
    )
    domain, labels = _domains(frame, listed(by))
    answers = numeric_column(frame, y, missing=True)
    if subpopulation is not None:
        inside = np.nan_to_num(numeric_column(frame, subpopulation, missing=True))
        if not np.isin(inside, [0, 1]).all():
            raise EstimationError(
                f"Column {subpopulation!r} must be true or false, or 1 or 0, to mark a subpopulation."
            )
        answers = np.where(inside == 1, answers, np.nan)
    found = {"mean": (plain := domain_estimates(design, answers, domain, len(labels)))}
    if denominator is not None:
        found["ratio"] = domain_ratios(
            design, answers, numeric_column(frame, denominator, missing=True), domain, len(labels)
        )
    if quantile is not None:
        found["quantile"] = domain_quantiles(design, answers, quantile, domain, len(labels))
    columns = {name: (each.mean, each.mean_variance) for name, each in found.items()}
    columns = {"mean": columns["mean"], "total": (plain.total, plain.total_variance)} | columns
    for name, (estimate, variance) in columns.items():
        if clash := {name, f"{name}_se"}.intersection(listed(by)):
            raise EstimationError(
                f"The result has its own column {list_first_few(clash)}. Rename that column of the sample."
            )
        labels[name], labels[f"{name}_se"] = estimate, np.sqrt(variance)
    return labels


def horvitz_thompson(
    frame: pd.DataFrame, y: str, by: str, sizes: Mapping[Hashable, float] | pd.Series, *, weight: str | None = None
) -> pd.DataFrame:
    """Estimate the mean Σwy/N of each domain of known size N, when the weights are all that is known of the design.

    Its variance, Σw(w − 1)y²/N², assumes that units were drawn independently. Source: Molina and Marhuenda (2015), the
    sae package for R.

    Args:
        frame: The survey records, one to a row. It must hold the whole sample.
        y: The column of answers.
        by: The column of domains.
        sizes: The population N of each domain, by its label.
        weight: The column of sampling weights. Without it each domain is a simple random sample, and gets the plain
            mean, with variance (1 − n/N)s²/n.

    Returns:
        A DataFrame with the columns `by`, n, mean and mean_se, and a row for every domain in `sizes`. The estimates are
        NaN where there is no sample.

    >>> records = pd.DataFrame({"county": ["a", "a"], "income": [10, 20], "w": [3, 1]})
    >>> horvitz_thompson(records, "income", "county", sizes=pd.Series({"a": 5}), weight="w")["mean"].tolist()
    [10.0]
    """
    known = pd.Series(sizes)
    if not known.index.is_unique:
        raise EstimationError(f"sizes lists {list_first_few(known.index[known.index.duplicated()])} more than once.")
    size = checked_numbers("sizes", known, negative=False)
    codes, labels = coded_column(frame, by)
    places = known.index.get_indexer(labels)
    if (places < 0).any():
        raise EstimationError(f"sizes lacks {by} {list_first_few(labels[places < 0])}, which the sample has.")
    domain, answers, count = places[codes], numeric_column(frame, y), len(size)
    n = sums(domain, None, count)
    if (n > size).any():
        raise EstimationError(
            f"The sample is larger than the population in {by} {list_first_few(known.index[n > size])}."
        )
    if weight is None:
        mean = ratio(sums(domain, answers, count), n)
        spread = ratio(sums(domain, (answers - mean[domain]) ** 2, count), n * (n - 1))
        variance = (1 - ratio(n, size)) * spread
    else:
        weights = numeric_column(frame, weight)
        if (weights < 1).any():
            raise EstimationError(f"Column {weight!r} has weights below 1, so they are not inverse probabilities.")
        divisor = np.where(n > 0, size, np.nan)
        mean = sums(domain, weights * answers, count) / divisor
        variance = sums(domain, weights * (weights - 1) * answers**2, count) / divisor**2
    return pd.DataFrame({by: known.index, "n": n.astype(np.int64), "mean": mean, "mean_se": np.sqrt(variance)})


def _domains(frame: pd.DataFrame, names: list[str]) -> tuple[Integers, pd.DataFrame]:
    """Return each record's domain, and a row of labels for each domain."""
    if not names:
        return np.zeros(len(frame), np.int64), pd.DataFrame(index=pd.RangeIndex(1))
    domain, first = coded_column(frame, names[0], missing=True)
    labels = pd.DataFrame({names[0]: first})
    for name in names[1:]:
        codes, own = coded_column(frame, name, missing=True)
        known = (domain >= 0) & (codes >= 0)
        pair, outer, inner = crossed_codes(domain[known], codes[known], len(own))
        domain = np.full(len(frame), -1)
        domain[known] = pair
        labels = labels.iloc[outer].reset_index(drop=True).assign(**{name: own[inner]})
    return domain, labels
