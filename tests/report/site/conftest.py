"""The sites of the demo, of the office, and of the study of awkward names."""

import pytest

from site_reading import build_site


@pytest.fixture(scope="session")
def demo_site(demo, tmp_path_factory):
    return build_site(demo.out.parent, tmp_path_factory.mktemp("site") / "demo")


@pytest.fixture(scope="session")
def office_site(office, tmp_path_factory):
    return build_site(office.out.parent, tmp_path_factory.mktemp("site") / "office")


@pytest.fixture(scope="session")
def awkward_site(awkward, tmp_path_factory):
    return build_site(awkward.folder, tmp_path_factory.mktemp("site") / "a folder #1")
