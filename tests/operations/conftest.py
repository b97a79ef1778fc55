import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from operations.helpers import Api, Forked, settled

from small_study import small_study
from support import ROOT, run_study


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    study = settled(small_study(tmp_path_factory.mktemp("first")))
    run_study(study, validate=False)
    return study


@pytest.fixture
def study(first_release, tmp_path):
    """The small study, with one release."""
    return shutil.copytree(first_release, tmp_path / "study")


@pytest.fixture(scope="session")
def forked(tmp_path_factory):
    command = [sys.executable, "-P", Path(__file__).with_name("forker.py")]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests"), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as forker:
        yield Forked(forker, tmp_path_factory.mktemp("streams"))


@pytest.fixture(scope="session")
def api(prefect_api):
    return Api(prefect_api)
