"""Downloads, from a server on the loopback address."""

import gzip
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from postcensal.readers import snapshots, transfer
from postcensal.study.errors import InputError
from postcensal.study.reading import Reading

FIRST = b"county,year,people\n01001,2010,12345\n"
SECOND = FIRST.replace(b"12345", b"12346")


class Publisher(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, and the last one from then on."""

    def do_GET(self):
        answers = self.server.answers
        answer = {"status": 200, "body": FIRST, **(answers.pop(0) if len(answers) > 1 else answers[0])}
        if answer.get("stall"):
            self.server.finished.wait(2)
            return
        tag = f'"{hashlib.sha256(answer["body"]).hexdigest()}"'
        status = 304 if answer["status"] == 200 and self.headers["If-None-Match"] == tag else answer["status"]
        self.server.statuses.append(status)
        self.send_response(status)
        self.send_header("ETag", tag)
        if (length := answer.get("length", len(answer["body"]))) is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        if status != 304:
            self.wfile.write(answer["body"])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "PAUSES", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.answers, server.statuses, server.finished = [{}], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.finished.set()
        server.shutdown()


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


def test_passing_faults_are_retried(fetch, monkeypatch):
    monkeypatch.setattr(transfer, "TIMEOUT", httpx.Timeout(0.5))
    assert fetch({"status": 503}, {"stall": True}, {}).data == FIRST


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ({"body": FIRST[:-3], "length": len(FIRST)}, OSError),
        ({"body": FIRST[:-3], "length": None}, OSError),
        ({"body": gzip.compress(FIRST)[:-9]}, OSError),
        ({"status": 500}, OSError),
        ({"status": 404}, InputError),
        ({"status": 206}, InputError),
        ({"body": b"\n<!DOCTYPE html>\n<title>Request rejected</title>\n"}, InputError),
        ({"body": b'{\n"error": "no such table"\n}'}, InputError),
        ({"body": b"Service unavailable\n"}, InputError),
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
