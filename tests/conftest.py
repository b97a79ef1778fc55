import asyncio
import gc
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from operations import MORE_BIRTHS, Api, Forked, edit, produce, settled, temporary_server
from postcensal.examples.demo import write_demo
from postcensal.readers.common import snapshot
from postcensal.study.system.environment import set_defaults
from postcensal.study.system.garbage_collection import collect_garbage_rarely
from postcensal.tasks.review import withdraw
from postcensal.warehouse.releases.reviews import UNSENT
from small_study import small_study
from support import ROOT, needs_shared, run_study

# By default Hypothesis fails a test whose examples are slow to run or to generate, as they are on a busy machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=40,
    database=None,
)
settings.load_profile("seeded")

FIXTURES_BY_MARKER = {
    "slow": {"first_release", "demo", "forked", "awkward", "office"},
    "server": {"prefect_api", "prefect_database"},
    "browser": {"chromium", "tab"},
}
"""A test gets a marker if it uses one of these fixtures, directly or through another fixture."""
QUICK_FOLDERS = pytest.StashKey[set[str]]()

FRUGAL_SERVER = {
    # By default each state of each task is a transaction of its own, which is most of the server's work.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "100",
    # No test of the shared server has an automation.
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
}
"""Settings of the shared server. Those that the command starts, in tests/flows/test_deployments.py, have a user's."""

UNUSED_CHROMIUM_FEATURES = (
    # The address bar and the toolbar, which take a second to draw for each window though nobody sees them.
    "InitialWebUI", "PreloadTopChromeWebUI", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "WebUIOmniboxPopup",
    "WebUIReloadButton", "SpareRendererForSitePerProcess",
    # Chromium heeds only the last list that it is given, so this one repeats Playwright's.
    "AimEnabled", "AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose", "HttpsFirstBalancedModeAutoEnable", "HttpsUpgrades", "LensOverlay", "MediaRouter",
    "NetworkTimeServiceQuerying", "OptimizationHints", "PaintHolding", "PreconnectToSearch",
    "SuppressFullscreenFromUnfocusedView", "TcpPortRandomizationWin", "ThirdPartyStoragePartitioning",
)  # fmt: skip


def pytest_configure():
    collect_garbage_rarely()  # As the command does.


def pytest_itemcollected(item):
    _add_markers(item)
    _assign_worker(item)


def _add_markers(item):
    """Marks a test by what it uses, and notes the folder of a test that is left without a marker."""
    for marker, fixtures in FIXTURES_BY_MARKER.items():
        if fixtures & set(item.fixturenames):
            item.add_marker(marker)
    if needs_shared.mark in item.iter_markers():
        item.add_marker("slow")
    if not any(map(item.get_closest_marker, FIXTURES_BY_MARKER)):
        item.config.stash.setdefault(QUICK_FOLDERS, set()).add(item.path.relative_to(ROOT / "tests").parts[0])


def _assign_worker(item):
    """Tests that share costly fixtures go to one worker, so that each is made once."""
    file = item.path.relative_to(ROOT / "tests")
    if {"prefect_api", "forked"} & set(item.fixturenames):
        group = "prefect"
    elif file.parts[0] == "report" or "demo" in item.fixturenames:
        group = "report"
    else:
        group = file.as_posix()
    item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    """The libraries and the tests last to the end, so the search for garbage need not go through them."""
    gc.freeze()


@pytest.fixture
def folders_with_quick_tests(pytestconfig):
    """The folders of tests/ in which `make quick` runs a test."""
    if pytestconfig.args_source != pytest.Config.ArgsSource.TESTPATHS:
        pytest.skip("only a part of the tests was collected")
    return pytestconfig.stash[QUICK_FOLDERS]


@pytest.fixture(scope="session", autouse=True)
def no_wait_for_fresh_files():
    """In this process. Commands that the tests start wait as ever."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(snapshot, "SETTLE_SECONDS", 0)
        yield


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """No test reaches the developer's own Prefect server, profile or database."""
    for name in [name for name in os.environ if name.startswith("PREFECT_API_") or name == "PREFECT_PROFILE"]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    # A Prefect server gives up on its SQLite database after 5 or 10 seconds, which a busy machine can exceed.
    for name in ("PREFECT_SERVER_DATABASE_TIMEOUT", "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT"):
        os.environ[name] = "60"
    set_defaults()


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The address of one real Prefect server on loopback, shared by the tests that need one."""
    home = tmp_path_factory.mktemp("server")
    with (home / "log").open("w") as log, temporary_server(home, log, **FRUGAL_SERVER) as server:
        port = server.stdout.readline().strip()
        assert port.isdigit(), (home / "log").read_text()
        yield f"http://127.0.0.1:{port}/api"


@pytest.fixture(scope="session")
def chromium_and_loop():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome", "chrome"])), None)
    if found is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        options = ["--disable-gpu", f"--disable-features={','.join(UNUSED_CHROMIUM_FEATURES)}"]
        browser = driver.chromium.launch(executable_path=found, args=options)
        yield browser, (loop := asyncio.get_running_loop())
        asyncio._set_running_loop(loop)
        browser.close()


@pytest.fixture(scope="module")
def chromium(chromium_and_loop):
    """Playwright leaves its event loop running, which would change how Prefect and asyncio work in later modules."""
    browser, loop = chromium_and_loop
    asyncio._set_running_loop(loop)
    yield browser
    asyncio._set_running_loop(None)


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    study = settled(small_study(tmp_path_factory.mktemp("first")))
    shutil.rmtree(run_study(study).out / UNSENT)  # As if it had been announced.
    return study


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "postcensal-demo"
    write_demo(folder)
    return run_study(folder)


@pytest.fixture
def study(first_release, tmp_path):
    """The small study, with one release."""
    return shutil.copytree(first_release, tmp_path / "study")


@pytest.fixture(scope="session")
def second_releases(first_release, tmp_path_factory):
    @cache
    def second_release(change, through, draft, withdrawn_for):
        study = shutil.copytree(first_release, tmp_path_factory.mktemp("second") / "study")
        edit(study, *change)
        number = produce(study, through, validate=True, draft=draft).release
        if withdrawn_for:
            withdraw(study / "output", number, withdrawn_for)
        return study

    return second_release


@pytest.fixture
def with_second_release(second_releases, tmp_path):
    """Gives a copy of the small study with a second release, made after an edit. Each such release is made once."""

    def copy(change=MORE_BIRTHS, draft=False, withdrawn_for=None, through=None):
        return shutil.copytree(second_releases(change, through, draft, withdrawn_for), tmp_path / "study")

    return copy


@pytest.fixture(scope="session")
def forked(tmp_path_factory):
    command = [sys.executable, "-P", Path(__file__).with_name("forker.py")]
    search_path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as forker:
        yield Forked(forker, tmp_path_factory.mktemp("streams"))


@pytest.fixture(scope="session")
def api(prefect_api):
    return Api(prefect_api)
