import os
import tomllib

import pandas as pd
import pytest

from postcensal.readers import check_header, read_geography, read_source, snapshots
from postcensal.study.geography import Geography
from postcensal.study.keys.sources.source_keys import GeographyFile, Source

COUNTIES = pd.DataFrame(
    {
        "county": ["01001", "01003", "10001"],
        "county_name": ["Autauga", "Baldwin", "Kent"],
        "state": ["01", "01", "10"],
        "state_name": ["Alabama", "Alabama", "Delaware"],
    }
)


@pytest.fixture
def write(tmp_path):
    """Writes a file that is old enough to be read without waiting for it to settle."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (1, 1))
        return path

    return write


@pytest.fixture
def read(tmp_path, write):
    """Reads `content` as a source with the options in `toml`. `areas` is a geography, or a list of county codes."""

    def read(content, toml="", areas=None, folder=None):
        options = {"kind": "register", "values": ["people"], **tomllib.loads(toml)}
        if content is not None:
            options["path"] = write("data.csv", content).name
        if not isinstance(areas, Geography):
            frame = COUNTIES if areas is None else pd.DataFrame({"county": areas})
            areas = Geography(frame, [level for level in ("county", "state") if level in frame])
        source = Source.model_validate(options)
        check_header(source, folder or tmp_path)
        return read_source(source, snapshots(source, folder or tmp_path, tmp_path / "downloads"), areas)

    return read


@pytest.fixture
def read_areas(tmp_path, write):
    def read_areas(content, toml="", folder=None):
        options = {"levels": ["county", "state"], **tomllib.loads(toml)}
        if content is not None:
            options["path"] = write("areas.csv", content).name
        reading = GeographyFile.model_validate(options)
        check_header(reading, folder or tmp_path)
        return read_geography(reading, snapshots(reading, folder or tmp_path, tmp_path / "downloads"))

    return read_areas
