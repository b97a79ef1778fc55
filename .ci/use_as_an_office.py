"""Uses the installed command as an office would, and checks what comes out. `.ci/under-wine` runs it.

    python .ci/use_as_an_office.py FOLDER demo|review|serve

FOLDER keeps Prefect's database, which is slow to build, and the files of each step until it is taken again.
It needs the dev requirements, and runs on any system. Folders and names have spaces and letters beyond Windows-1252,
and the files are saved as Windows programs save them. The figures are those worked by hand in tests/small_study.py.
"""

import csv
import ctypes
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import uuid
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import httpx
import openpyxl

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import operations
from operations import Api, eventually
from small_study import STUDY, TABLES
from support import COMMAND

COUNTY, REVIEWER = "Łódź 北", "Zoë Nguyễn"
REASON = "~5% too high, see %USERNAME% and *"
DEADLINE_SECONDS = operations.DEADLINE_SECONDS = 900
"""Under Wine on a busy machine, the first start of a Prefect server takes minutes."""


def postcensal(*arguments: object, status: int = 0) -> str:
    """Runs the command, checks its exit status, and returns all that it printed."""
    print("postcensal", *arguments, flush=True)
    ended = subprocess.run(
        [COMMAND, *map(str, arguments)],
        input=b"",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=DEADLINE_SECONDS,
    )
    said = ended.stdout.decode()
    assert ended.returncode == status and "Traceback" not in said, f"It ended with {ended.returncode}:\n{said}"
    return said


def expect(said: str, *phrases: str) -> None:
    for phrase in phrases:
        assert phrase in " ".join(said.split()), f"{phrase!r} is not in:\n{said}"


def save(path: Path, text: str) -> None:
    """Saves with a byte order mark and CR LF."""
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")


def write_small_study(folder: Path, name: str = "Small", schedule: str = "") -> Path:
    (study := folder / "Étude de Łódź").mkdir()
    save(study / "study.toml", STUDY.replace("Small", name) + schedule)
    for table, text in TABLES.items():
        save(study / f"{table}.csv", text.replace("North", COUNTY))
    return study


def set_births(study: Path, births: int) -> None:
    """County 011 has 165 people in 2002 with 16 births, and 190 with 56."""
    save(study / "flows.csv", TABLES["flows"].replace("011,2002,16,", f"011,2002,{births},"))


def published_figure(study: Path) -> int:
    rows = csv.DictReader(io.StringIO(postcensal("export", study, "--published", "--year", 2002)))
    [row] = (row for row in rows if row["area"] == "011")
    return int(row["rounded"])


def demo(folder: Path) -> None:
    study = folder / "démo de Łódź"
    expect(postcensal("demo", study), f"Release 1: {study}")
    for name in ("estimates.csv", "manifest.json", "report.html"):
        assert (study / "output" / "releases" / "0001" / name).stat().st_size
    postcensal("export", study, "--published", "--to", folder / "Łódź.xlsx")
    assert openpyxl.load_workbook(folder / "Łódź.xlsx").sheetnames
    postcensal("site", study, "--to", folder / "public site")
    for page in (folder / "public site").glob("*.html"):
        for link in re.findall(r'(?:href|src)="([^":#?]+)["#?]', page.read_text("utf-8")):
            assert "\\" not in unquote(link) and (page.parent / unquote(link)).exists(), f"{page} links to {link}"
    assert (folder / "public site" / "index.html").is_file()
    postcensal("init", folder / "mine")
    expect(postcensal("check", folder / "mine"), "No errors")


def review(folder: Path) -> None:
    study = write_small_study(folder)
    out = study / "output"
    expect(postcensal("run", study), "Published release 1")
    set_births(study, 56)
    expect(postcensal("run", study, "--draft"), "postcensal approve")
    expect(postcensal("diff", study), COUNTY, "165", "190")
    postcensal("report", study, "--release", 2, "--each", "county", "--to", folder / "pages")
    expect((folder / "pages" / "011.html").read_text("utf-8"), COUNTY, "190")
    expect(postcensal("approve", study, 2, "--by", REVIEWER), f"approved by {REVIEWER}")
    assert published_figure(study) == 190 and not (out / "drafts" / "0002").exists()
    expect(postcensal("explain", study, COUNTY), COUNTY, "190")
    expect(postcensal("replay", study), "is identical")

    set_births(study, 560)
    postcensal("run", study, "--draft")
    if sys.platform == "win32":  # There an open file is in the way, as when a reviewer has it in a spreadsheet.
        with (out / "drafts" / "0003" / "estimates.csv").open():
            expect(postcensal("withdraw", study, 3, "--reason", "x", status=1), "was not withdrawn", "estimates.csv")
        with (out / "warehouse.duckdb").open():
            expect(postcensal("withdraw", study, 3, "--reason", "x", status=1), "Another program has", "nothing")
    expect(postcensal("withdraw", study, 3, "--reason", REASON), "Withdrew")
    assert json.loads((out / "withdrawn" / "0003" / "manifest.json").read_bytes())["withdrawal"]["reason"] == REASON
    expect(postcensal("withdraw", study, 2, "--reason", "Too many births"), "those of release 1")
    assert published_figure(study) == 165
    expect(postcensal("releases", study), REVIEWER)

    with subprocess.Popen([COMMAND, "releases", study], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as closed:
        closed.stdout.close()
        assert not (said := closed.stderr.read()), said


def is_wine() -> bool:
    return sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def interrupt(process: subprocess.Popen, name: str) -> None:
    """Stops `serve` as a key press would. `name` is in its command line, and in no other."""
    if is_wine():  # It has no console to send Ctrl-Break through, but turns the host's SIGINT into Ctrl-C.
        command = f"python.exe.*postcensal.exe.serve.*[{name[0]}]{name[1:]}"
        subprocess.run(["start.exe", "/unix", "/usr/bin/env", "pkill", "-INT", "-f", command], check=False)
    else:
        process.send_signal(signal.CTRL_BREAK_EVENT if sys.platform == "win32" else signal.SIGINT)


def serve(folder: Path) -> None:
    # The schedule holds only in these hours of a zone that is neither UTC nor likely to be this machine's.
    zone = "Pacific/Chatham"
    hour = datetime.now(ZoneInfo(zone)).hour
    name = f"small-{uuid.uuid4().hex[:8]}"  # The database may have the deployments of an earlier call.
    schedule = f'[schedule]\ncron = "* {hour},{(hour + 1) % 24} * * *"\nrevision_cron = ""\ntimezone = "{zone}"'
    (folder := folder / name).mkdir()
    study, log = write_small_study(folder, name, schedule), folder / "serve.log"
    print("postcensal serve", study, flush=True)
    with log.open("wb") as file:
        process = subprocess.Popen(
            [COMMAND, "serve", study, "--port", "0"],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" and not is_wine() else 0,
        )

    def logged(pattern: str) -> re.Match[str] | None:
        assert process.poll() is None, "It has ended."
        return re.search(pattern, log.read_text("utf-8", "replace"))

    try:
        ui = eventually(lambda: logged(r"UI: +(http://127\.0\.0\.1:\d+)\n"))[1]
        api = Api(f"{ui}/api")
        eventually(lambda: logged("Yearly run started"))
        [yearly] = (each["id"] for each in api.post("deployments/filter") if each["name"] == f"{name}-yearly")
        api.post(f"deployments/{yearly}/pause_deployment")
        eventually(lambda: logged(r"Published release 1\b"))

        def runs(*states: str) -> list[dict]:
            chosen = {"deployment_id": {"any_": [yearly]}, "state": {"type": {"any_": states}}}
            return api.post("flow_runs/filter", flow_runs=chosen, sort="START_TIME_ASC")

        eventually(lambda: not runs("PENDING", "RUNNING"))
        first = runs("COMPLETED", "FAILED", "CRASHED")[0]
        assert first["auto_scheduled"] and first["state_type"] == "COMPLETED", first
        assert logged(re.escape(study.name)) and not logged("Traceback|\ufffd")
        expect(httpx.get(ui, trust_env=False, follow_redirects=True, timeout=60).text, "<html")
        assert published_figure(study) == 165
        interrupt(process, name)
        assert process.wait(DEADLINE_SECONDS) == 0
        expect(log.read_text("utf-8"), "Stopped.")
    finally:
        process.kill()
        print(log.read_text("utf-8", "replace"))


if __name__ == "__main__":
    steps = {each.__name__: each for each in (demo, review, serve)}
    if len(sys.argv) != 3 or sys.argv[2] not in steps:
        sys.exit(__doc__)
    home, step = Path(sys.argv[1]).absolute(), sys.argv[2]
    sys.stdout.reconfigure(encoding="utf-8")
    sys.stderr.reconfigure(encoding="utf-8")
    # Nothing reaches the user's own Prefect server, profile or database.
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(home / "prefect")
    os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = str(DEADLINE_SECONDS)
    shutil.rmtree(folder := home / f"postcensal-{step}", ignore_errors=True)
    folder.mkdir(parents=True)
    steps[step](folder)
