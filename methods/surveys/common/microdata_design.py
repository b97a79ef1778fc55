"""The design of a year of microdata."""

import re

import pandas as pd

from ....estimators import surveys
from ....estimators.estimation_error import EstimationError
from ....study.errors import listed
from ....study.keys.source_keys import Source


def design_of(source: Source, frame: pd.DataFrame, outside: pd.DataFrame | None) -> surveys.SampleDesign:
    """That of the whole sample, for the records in `frame`. Those `outside` count only as PSUs with no answer."""
    replicates, whole = None, frame
    if source.replicate_method or source.half_sample:
        _refuse_mixed_replicates(source, list(frame.columns))
        replicates = surveys.Replicates(
            columns=source.replicate_columns(list(frame.columns)),
            method=source.replicate_method or "other",
            rho=source.rho,
            scale=source.replicate_scale,
            factors=source.replicate_factors,
            centre=source.replicate_centre,
            half=source.half_sample,
        )
    # Replicate weights carry the whole design in each record.
    if outside is not None and not (source.replicates or source.half_sample):
        labels, weight = source.design_labels(), source.weight or ""
        columns = list(dict.fromkeys([*labels, *source.fpc, weight]))
        others = outside[columns].dropna(subset=[*labels, *source.fpc]).assign(**{weight: 0.0})
        if source.stratum:
            others = others[others[source.stratum].isin(frame[source.stratum].unique().tolist())]
        whole = pd.concat([frame[columns], others], ignore_index=True)
    design = surveys.sample_design(
        whole,
        weight=source.weight,
        stratum=source.stratum,
        psu=source.psu,
        fpc=source.fpc,
        lonely=source.lonely,
        replicates=replicates,
    )
    return design if whole is frame else design.of_first(len(frame))


def _refuse_mixed_replicates(source: Source, header: list[str]) -> None:
    """A file may hold one set for households and another for persons, and one pattern can match both."""
    stems = dict.fromkeys(re.sub(r"\d+", "#", name.casefold()) for name in source.replicate_columns(header))
    if len(source.replicates) == 1 and len(sets := [stem for stem in stems if "#" in stem]) > 1:
        raise EstimationError(
            f"replicates matches several sets of columns: {listed(sets)}. Narrow it, as with [0-9] before the *."
        )
