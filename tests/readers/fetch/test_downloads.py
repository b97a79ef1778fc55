"""Downloads, from a server on the loopback address."""

import base64
import gzip
import hashlib
import socket
import threading
import time
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import pytest

import postcensal
from operations import eventually, query
from postcensal.readers import snapshots
from postcensal.readers.fetch import transfer
from postcensal.study.errors import DownloadError, InputError
from postcensal.study.keys.reading_keys import Reading
from small_study import small_study
from support import run_study, write_study

FIRST = b"county,year,people\n01001,2010,12345\n"
SECOND = FIRST.replace(b"12345", b"12346")


class Publisher(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, and the last one from then on."""

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["X-Token"]))
        answers = self.server.answers
        answer = {"status": 200, "body": FIRST, **(answers.pop(0) if len(answers) > 1 else answers[0])}
        if answer.get("stall"):
            self.server.finished.wait()
            return
        tag = f'"{hashlib.sha256(answer["body"]).hexdigest()}"'
        status = 304 if answer["status"] == 200 and self.headers["If-None-Match"] == tag else answer["status"]
        self.server.statuses.append(status)
        self.send_response(status)
        for header, value in {"ETag": tag, **answer.get("headers", {})}.items():
            self.send_header(header, value)
        if (length := answer.get("length", len(answer["body"]))) is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        if status != 304:
            self.wfile.write(answer["body"])

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.answers, server.statuses, server.asked, server.finished = [{}], [], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.finished.set()
            server.shutdown()


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "RETRY_WAITS", (0, 0))
    with serving() as server:
        yield server


@pytest.fixture
def fetch(server, tmp_path):
    def fetch(*answers, **options):
        server.answers = list(answers) or [{}]
        url = f"http://127.0.0.1:{server.server_port}/people.csv?key=private"
        [file] = snapshots(Reading.model_validate({"url": url, **options}), tmp_path, tmp_path / "downloads")
        return file

    return fetch


def test_a_download_is_cached_and_checked_for_revisions(fetch, server, capsys):
    assert [fetch().data, fetch().data, fetch({"body": SECOND}).data] == [FIRST, FIRST, SECOND]
    assert server.statuses == [200, 304, 200]
    assert "Downloading people.csv" in capsys.readouterr().err


def test_a_key_in_the_address_is_not_recorded(fetch):
    assert fetch().origin.endswith("/people.csv")


def test_passing_faults_are_retried(fetch, server, monkeypatch):
    attempts, real_client = [], httpx.Client

    def client(**options):
        """Only the attempt that stalls has a short timeout, and none starts before the last one has its answer."""
        eventually(lambda: len(server.answers) == 3 - len(attempts))
        attempts.append(options)
        assert options["timeout"].read, "A download that stalls would never end."
        return real_client(**options | {"timeout": httpx.Timeout(300, read=0.1 if len(attempts) == 2 else 300)})

    monkeypatch.setattr(httpx, "Client", client)
    assert fetch({"status": 503}, {"stall": True}, {}).data == FIRST


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ({"body": FIRST[:-3], "length": len(FIRST)}, DownloadError),
        ({"body": FIRST[:-3], "length": None}, DownloadError),
        ({"body": gzip.compress(FIRST)[:-9]}, DownloadError),
        ({"status": 500}, DownloadError),
        ({"status": 404}, InputError),
        ({"status": 206}, InputError),
        ({"body": b"\n<!DOCTYPE html>\n<title>Request rejected</title>\n"}, InputError),
        ({"body": b'{\n"error": "no such table"\n}'}, InputError),
        ({"body": b"Service unavailable\n"}, InputError),
        ({"body": b"<script>\nwait()\n</script>\n"}, InputError),
        ({"body": b""}, InputError),
        ({"body": SECOND, "length": 10**12}, InputError),
    ],
)
def test_a_cut_download_or_an_error_page_is_never_taken(fetch, answer, error):
    with pytest.raises(error):
        fetch(answer)
    fetch()
    kept = fetch(answer)
    assert kept.data == FIRST
    assert "downloaded earlier" in kept.notes[0].message


@pytest.mark.parametrize("refusal", [{"status": 403}, {"status": 429}, {"body": b"<html>Request Rejected</html>"}])
def test_a_refusal_is_retried_and_then_explained(fetch, server, refusal):
    with pytest.raises(InputError, match=r"refused in 3 attempts.*save the file in the study's data folder as people"):
        fetch(refusal)
    assert len(server.asked) == 3
    assert fetch(refusal, refusal, {}).data == FIRST


def test_a_hash_is_checked_and_then_spares_the_request(fetch, server):
    digest = hashlib.sha256(FIRST).hexdigest()
    with pytest.raises(InputError, match="not the sha256"):
        fetch({"body": SECOND}, sha256=digest)
    assert [fetch(sha256=digest).data, fetch({"body": SECOND}, sha256=digest).data] == [FIRST, FIRST]
    assert len(server.statuses) == 2


def test_a_damaged_cache_is_fetched_again(fetch, tmp_path):
    fetch()
    next((tmp_path / "downloads").glob("*.csv")).write_bytes(b"county\n")
    assert fetch().data == FIRST


def test_a_local_copy_spares_the_download(fetch, server, write):
    write("people.csv.gz", gzip.compress(SECOND))
    assert gzip.decompress(fetch().data) == SECOND
    assert server.statuses == []


def test_a_file_of_unstated_length_must_arrive_twice_alike(fetch):
    cut = {"body": FIRST, "length": None}
    whole = {"body": FIRST + b"01003,2010,7\n", "length": None}
    assert fetch(cut, whole).data == whole["body"]


@pytest.mark.parametrize("asked", ["7", "date"])
def test_retry_after_is_honoured(fetch, monkeypatch, asked):
    pauses, now = [], 1_700_000_000
    clock = SimpleNamespace(sleep=pauses.append, time=lambda: now, monotonic=time.monotonic)
    monkeypatch.setattr(transfer, "time", clock)
    asked = formatdate(now + 7, usegmt=True) if asked == "date" else asked
    assert fetch({"status": 429, "headers": {"Retry-After": asked}}, {}).data == FIRST
    assert max(pauses) == 7


def test_a_server_that_asks_for_a_long_pause_is_not_asked_again(fetch, server):
    with pytest.raises(InputError, match="86,400 seconds"):
        fetch({"status": 503, "headers": {"Retry-After": "86400"}}, {})
    assert server.statuses == [503]


STUDY = """
    [geography]
    path = "areas.csv"
    levels = ["county"]
    [sources.roll]
    kind = "register"
    values = ["people"]
    url = "http://127.0.0.1:{}/people.csv?key={}"
    headers = {{ X-Token = "{}" }}
    [series.people.methods.given]
    value = "roll.people"
"""


@pytest.fixture
def run(server, tmp_path):
    def run(*answers, key="${KEY}", token="${TOKEN}"):
        server.answers = list(answers) or [{}]
        write_study(tmp_path, STUDY.format(server.server_port, key, token), areas="county\n01001\n")
        return run_study(tmp_path)

    return run


@pytest.fixture
def keys(monkeypatch):
    monkeypatch.setenv("KEY", "sesame+1")
    monkeypatch.setenv("TOKEN", "sesame-2")


def kept_copy(tmp_path):
    return next((tmp_path / "output" / "downloads").glob("*.csv")).read_bytes()


def test_the_kept_copy_is_replaced_only_by_a_file_that_was_read(run, tmp_path, keys):
    run()
    release = run({"body": b"Down for repairs,sorry\nCome back,later\n"})
    assert release.estimates().estimate.tolist() == [12345]
    assert kept_copy(tmp_path) == FIRST
    for figure in (b"oops", b"oops", b"", b""):
        with suppress(InputError):
            run({"body": FIRST.replace(b"12345", figure)})
        assert kept_copy(tmp_path) == FIRST
    assert run({"body": SECOND}).estimates().estimate.tolist() == [12346]
    assert kept_copy(tmp_path) == SECOND


def test_a_file_that_cannot_be_read_gives_the_same_warning_as_an_unreachable_url(fetch, server, tmp_path):
    def read(files):
        if files[0].data != FIRST:
            raise InputError("It has no such column.")
        return True

    fetch()
    server.answers = [{"body": SECOND}]
    reading = Reading(url=[f"http://127.0.0.1:{server.server_port}/people.csv?key=another"])
    for _ in range(2):
        [file] = snapshots(reading, tmp_path, tmp_path / "downloads", read)
        assert [(note.kind, "no such column" in note.message) for note in file.notes] == [("download", True)]


@pytest.mark.parametrize("written", [{}, {"key": "sesame%2B1", "token": "sesame-2"}])
def test_no_secret_is_stored_or_logged(run, server, tmp_path, keys, caplog, capsys, written):
    caplog.set_level("DEBUG")
    release = run(**written)
    assert server.asked[0] == ("/people.csv?key=sesame%2B1", "sesame-2")
    files = [path for path in (tmp_path / "output").rglob("*") if path.is_file()]
    assert len(files) > 4
    assert [path for path in files if b"sesame" in path.read_bytes()] == []
    assert "sesame" not in release.table("releases").study_text[0] + caplog.text + "".join(capsys.readouterr())
    assert len(release.findings(kind="secret")) == bool(written)


def test_a_message_does_not_repeat_a_secret_that_the_server_did(run, keys):
    with pytest.raises(InputError, match="no column") as caught:
        run({"body": b"people,year,refused sesame+1\n1,2,3\n".replace(b"people", b"sesame-2")})
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize(
    "body",
    [
        FIRST.replace(b"12345", b"refused sesame-2"),
        FIRST + b"sesame%2B1,2010,1\n",
        gzip.compress(b"county,year,people,asked by\n01001,2010,12345,sesame-2\n", mtime=0),
    ],
    ids=["as a number", "as an area", "unread and compressed"],
)
def test_a_secret_that_the_server_repeats_in_a_row_is_not_kept(run, tmp_path, keys, body):
    message = ""
    try:
        run({"body": body})
    except InputError as error:
        message = str(error)
        assert "${HIDDEN}" in message
    assert "sesame" not in message and not list((tmp_path / "output" / "downloads").glob("*.csv"))
    assert query(tmp_path, "SELECT count(*) > 0 FROM findings WHERE kind = 'secret in data'") == [(True,)]
    assert query(tmp_path, "FROM findings WHERE findings::VARCHAR LIKE '%sesame%'") == []
    assert [
        path for path in (tmp_path / "output").rglob("*") if path.is_file() and b"sesame" in path.read_bytes()
    ] == []


def test_a_short_key_of_letters_and_digits_is_hidden_as_a_whole_word(run, tmp_path, keys, monkeypatch):
    monkeypatch.setenv("KEY", "ab12c")
    with pytest.raises(InputError, match=r"bad key \$\{HIDDEN\}") as caught:
        run({"body": FIRST + b"bad key ab12c,2010,1\nab12cd,2010,1\n"})
    assert "ab12cd" in str(caught.value) and not list((tmp_path / "output" / "downloads").glob("*.csv"))


def test_a_crosswalk_that_repeats_a_secret_is_not_kept(server, tmp_path, keys):
    server.answers = [{"body": b"from,to,note\n099,011,sesame+1\n"}]
    crosswalk = f'crosswalk = {{ url = "http://127.0.0.1:{server.server_port}/moves.csv?key=${{KEY}}" }}'
    run_study(small_study(tmp_path, ("study", 'signed = ["moves"]', f'signed = ["moves"]\n{crosswalk}')))
    assert server.asked and not list((tmp_path / "output" / "downloads").glob("*.csv"))


def test_a_log_in_is_a_secret_in_the_form_in_which_it_is_sent():
    reading, sent = Reading(url=["http://me:ses%40me@127.0.0.1/a.csv"]), base64.b64encode(b"me:ses@me").decode()
    assert sent in reading.credentials() and reading.redacted(f"Basic {sent}") == "Basic ${HIDDEN}"


@pytest.mark.parametrize("name", ["LOCAL_AUTHORITY", "PASSENGER_TABLE", "TURKEY_REGION"])
def test_a_variable_is_no_credential_for_a_part_of_a_word(monkeypatch, name):
    monkeypatch.setenv(name, "E06000001")
    assert Reading(url=[f"http://127.0.0.1/${{{name}}}.csv"]).credentials() == []


@pytest.mark.parametrize("first", ["areas", "base"])
def test_without_a_network_one_error_names_every_file(server, tmp_path, monkeypatch, first):
    names = list(dict.fromkeys([first, "base", "flows", "totals"]))
    edits = [("study", f'path = "{name}.csv"', f'url = "http://bureau.test/x{name}.csv"') for name in names]
    overlay = '[geography.overlays.ward]\nurl = "http://bureau.test/get"\npath = "wards.csv"\n[sources.base]'
    study = small_study(tmp_path, *edits, ("study", "[sources.base]", overlay))
    with socket.socket() as closed, pytest.raises(InputError) as caught:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        postcensal.estimate(study)
    said = str(caught.value)
    assert said.count("could not be downloaded") == 1 and "wards.csv" in said and "HIDDEN" not in said
    assert [said.count(f"http://bureau.test/x{name}.csv") for name in names] == [1] * len(names)


def test_a_variable_that_is_no_credential_may_be_in_the_data(monkeypatch):
    monkeypatch.setenv("STATE", "Lakeland")
    monkeypatch.setenv("MINE", "sesame-3")
    reading = Reading(url=["http://127.0.0.1/${STATE}.csv?key=${MINE}"], headers={"X-Table": "population"})
    assert reading.credentials() == ["sesame-3"]


def test_a_variable_that_is_not_set_is_named(run, monkeypatch):
    monkeypatch.delenv("KEY", raising=False)
    with pytest.raises(InputError, match="variable KEY is not set"):
        run()


def test_headers_do_not_follow_a_redirect_to_another_server(fetch, server):
    with serving() as other:
        moved = {"status": 302, "headers": {"Location": f"http://127.0.0.1:{other.server_port}/people.csv"}}
        assert fetch(moved, headers={"X-Token": "mine"}).data == FIRST
    assert [token for _, token in server.asked + other.asked] == ["mine", None]
