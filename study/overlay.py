"""An overlay: areas that cut across a level of the geography, and the share of each area that lies in each of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .extract import Extract, positions
from .geography import Geography
from .keys.sources.overlay_keys import SHARE, WEIGHT, OverlayFile
from .labels.area_names import area_title


@dataclass(frozen=True, eq=False, repr=False)
class Overlay:
    """The arrays have an entry for each row of the file. The code calls an overlay's areas districts."""

    name: str
    options: OverlayFile
    file: str
    level: str
    """The level that the weights are for."""
    districts: Geography
    """Its one level has the overlay's name."""
    area: NDArray[np.int64]
    district: NDArray[np.int64]
    """-1 for the part of an area that is in no district."""
    weight: NDArray[np.float64]
    share: NDArray[np.float64]

    @property
    def size(self) -> int:
        return self.districts.size(self.name)

    @property
    def names(self) -> dict[str, str]:
        """What a message calls each district, by its code."""
        pairs = zip(self.districts.codes(self.name), self.districts.names(self.name), strict=True)
        return {code: area_title(self.name, code, name) for code, name in pairs}


def districts_in(extract: Extract, name: str) -> Geography:
    """Returns the areas of the overlay `name`, from the extract of its weights."""
    return Geography(extract.frame.dropna(subset=name), [name])


def overlay_of(name: str, options: OverlayFile, extract: Extract, geography: Geography) -> Overlay:
    frame, level, districts = extract.frame, extract.level or "", districts_in(extract, name)
    area, district = positions(frame[level], geography.codes(level)), positions(frame[name], districts.codes(name))
    weight, share = (frame[column].to_numpy(np.float64) for column in (WEIGHT, SHARE))
    return Overlay(name, options, extract.file_names, level, districts, area, district, weight, share)
