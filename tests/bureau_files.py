"""The Census Bureau's real files, cut to one state, and a stand-in for its site on the loopback address."""

import gzip
import json
import os
import threading
import time
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from postcensal.examples.starter import start_study
from postcensal.study.loading.parsing import whole_text, written_tables
from postcensal.study.templates.us_states import find_state
from support import SHARED

HOST = "https://www2.census.gov"
NOW, EARLIER = "co-est2025-alldata.csv", "co-est2020-alldata.csv"
REJECTED = b"<html><head><title>Request Rejected</title></head><body>The requested URL was rejected.</body></html>"


@cache
def real(name):
    path = SHARED / "formats" / name
    return path.read_bytes() if path.exists() else gzip.decompress(path.with_name(f"{name}.gz").read_bytes())


@cache
def _lines_by_state(name):
    header, *lines = real(name).splitlines(keepends=True)
    found = {}
    for line in lines:
        found.setdefault(int(line.split(b",", 4)[3]), [header]).append(line)
    return found


def of_state(name, state):
    """A county file with the rows of one state."""
    return b"".join(_lines_by_state(name)[int(find_state(state).fips)])


def save(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
        os.utime(folder / name, (time.time() - 5,) * 2)  # Or a run would wait for it to settle.


class _Handler(BaseHTTPRequestHandler):
    """Answers with a file by its name. As the Bureau's server does, it answers 401 for one that it lacks."""

    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.files.get(self.path.rpartition("/")[2], 401)
        answer = (answer.pop(0) if len(answer) > 1 else answer[0]) if isinstance(answer, list) else answer
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    """`files` has each name's bytes or status, or a list of them to give in turn."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.asked, self.address = {}, [], f"http://127.0.0.1:{self.server_port}"

    def names_asked(self):
        return [path.rpartition("/")[2] for path in self.asked]

    def start(self, folder, state, *products, vintage=None):
        """Writes the template, with this site in place of the Bureau's."""
        return self.redirect(start_study(folder, "us-state", state, vintage, products)[0].parent)

    def redirect(self, folder):
        text = (folder / "study.toml").read_text()
        for name, source in written_tables(text, "study.toml")["sources"].items():
            if "url" in source:
                text += f"[sources.{name}]\nurl = {json.dumps(source['url'])}\n".replace(HOST, self.address)
        assert "https://" not in whole_text(text, "study.toml")
        (folder / "study.toml").write_text(text)
        return folder


@contextmanager
def serving():
    with Site() as site:
        threading.Thread(target=site.serve_forever, args=[0.01]).start()
        try:
            yield site
        finally:
            site.shutdown()
