"""Compressing arrays and scripts so that they can be embedded in the page. `assets/data.js` decodes them."""

import base64
import zlib
from typing import Any

import numpy as np

from ...warehouse.queries.reports.reporting import Floats

_LARGEST = 2.0**50
"""Differences of whole numbers up to this are exact in JavaScript."""


def compress(data: bytes) -> str:
    """Returns the data compressed with zlib and encoded as base64."""
    return base64.b64encode(zlib.compress(data, 4)).decode("ascii")


def pack(array: Floats, decimals: int = 0) -> dict[str, Any]:
    """Encodes an array for the page. Figures are truncated to `decimals`, so that only the page rounds them.

    Each is stored as its difference from the first slice of the first axis, and then from its neighbour on the last
    axis. The differences are zigzag-encoded, and stored one byte plane at a time after a plane that marks the missing
    ones.
    """
    known = np.isfinite(array)
    values = np.where(known, array, 0.0)
    while np.abs(values).max(initial=0) * 10.0**decimals > _LARGEST:
        decimals -= 1
    whole = np.trunc(np.round(values * 10.0**decimals, 6)).astype(np.int64)
    whole[1:] -= whole[:1]
    steps = np.diff(whole, axis=-1, prepend=0).ravel()
    folded = ((steps << 1) ^ (steps >> 63)).astype("<u8")
    width = (int(folded.max(initial=0)).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 8)[:, :width].T
    return {"shape": array.shape, "decimals": decimals, "packed": compress(known.tobytes() + planes.tobytes())}
