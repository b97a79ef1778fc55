"""The check that the columns of a regression are not collinear."""

from collections.abc import Sequence

import numpy as np

from .array_checks import Floats
from .estimation_error import EstimationError


def orthonormaliser(design: Floats, names: Sequence[str]) -> Floats:
    """Return the matrix T that makes the columns of design @ T orthonormal. Refuse collinear columns by name."""
    triangle = np.linalg.qr(design, mode="r")
    lengths = np.linalg.norm(triangle, axis=0)
    lengths = np.where(lengths > 1e-12, lengths, np.inf)
    _, singular, directions = np.linalg.svd(triangle / lengths)
    if singular[-1] >= 1e-9:
        return directions.T / singular / lengths[:, None]
    involved = np.flatnonzero(np.abs(directions[singular < 1e-9]).sum(axis=0) > 1e-6).tolist()
    constant = [place for place in involved if np.ptp(design[:, place]) <= 1e-9 * np.abs(design[:, place]).max()]
    if len(involved) == 1 or (len(involved) == 2 and constant):
        raise EstimationError(
            f"{names[involved[-1]]} is the same in every fitted area, so it is collinear with the intercept. Drop it."
        )
    collinear = ", ".join(names[place] for place in involved if place not in constant[:1])
    raise EstimationError(f"{collinear} are collinear: one is an exact linear combination of the others. Drop one.")
