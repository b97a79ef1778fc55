"""Proxies and certificates, with a proxy and an authority of our own on loopback."""

import os
import socket
import ssl
from http.server import BaseHTTPRequestHandler

import httpx
import pytest

from listeners import HOST, certificate_authority, proxy, running, webhook
from postcensal.readers.fetch import transfer
from postcensal.study.errors import DownloadError, InputError, PostcensalError
from postcensal.study.keys.operation_keys import Notify
from postcensal.study.keys.reading_keys import TableFile
from postcensal.study.system import environment, network
from postcensal.tasks.notify.delivery import deliver
from postcensal.tasks.notify.messages import TEST_MESSAGE
from postcensal.tasks.notify.recipients import Recipients

TABLE = b"county,people\n011,100\n"


class Table(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("content-length", str(len(TABLE)))
        self.end_headers()
        self.wfile.write(TABLE)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def plain_network(monkeypatch):
    before = dict(os.environ)
    for name in before:
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            del os.environ[name]
    monkeypatch.setattr(transfer, "RETRY_WAITS", (0, 0))
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def office(tmp_path, monkeypatch):
    """An HTTPS server. `install` puts its authority where OpenSSL says that the system's certificates are."""
    authority, tls = certificate_authority(tmp_path)

    def install():
        paths = ssl.get_default_verify_paths()._replace(cafile=str(authority))
        monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
        monkeypatch.setattr(
            ssl.SSLContext, "set_default_verify_paths", lambda own: own.load_verify_locations(authority)
        )

    with running(Table, tls) as server:
        server.install, server.authority, server.tls = install, authority, tls
        yield server


def download(url):
    return transfer.get(url, url, "a.csv", {}, TableFile.model_validate({"url": url})).data


def test_a_download_trusts_the_systems_certificates_and_explains_an_unknown_one(office):
    url = f"https://127.0.0.1:{office.server_port}/a.csv"
    with pytest.raises(DownloadError, match=r"certificate is not trusted.*SSL_CERT_FILE"):
        download(url)
    office.install()
    assert download(url) == TABLE


def test_a_prefect_server_is_checked_against_the_systems_certificates(office):
    from prefect.settings import PREFECT_API_SSL_CERT_FILE, PREFECT_API_URL, temporary_settings

    from postcensal.flows.server import prefect_server

    os.environ["PREFECT_API_URL"] = url = f"https://127.0.0.1:{office.server_port}/api"
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_SSL_CERT_FILE: ""}):
        with pytest.raises(PostcensalError, match="certificate is not trusted"), prefect_server(lambda: None):
            pass
        office.install()
        with prefect_server(lambda: None):
            pass


def test_a_download_goes_through_the_proxy_and_loopback_does_not(office):
    with proxy({HOST: office.server_port}, password="s3cret") as gate:
        os.environ.update(https_proxy=f"http://me:s3cret@{gate.address}", SSL_CERT_FILE=str(office.authority))
        environment.set_defaults()
        assert download(f"https://{HOST}/a.csv") == download(f"https://127.0.0.1:{office.server_port}/a.csv") == TABLE
    assert gate.asked == [HOST]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_refuses_or_is_down_is_named_without_its_password(scheme):
    with proxy({}, password="s3cret") as gate, socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        for address, cause in {gate.address: "407", f"127.0.0.1:{down.getsockname()[1]}": "refused"}.items():
            os.environ[f"{scheme}_proxy"] = f"http://me:mistyped@{address}"
            with pytest.raises((OSError, DownloadError), match=f"{cause}.*through the proxy {address}") as failed:
                download(f"{scheme}://{HOST}/a.csv")
            assert "mistyped" not in str(failed.value)


@pytest.mark.slow
def test_a_notification_goes_through_the_proxy(office):
    with webhook(tls=office.tls) as hook, proxy({HOST: hook.server_port}) as gate:
        os.environ.update(https_proxy=f"http://{gate.address}", SSL_CERT_FILE=str(office.authority))
        recipients = Recipients([Notify(url=url) for url in (f"jsons://{HOST}/a", hook.url, "jsons://barred.test/a")])
        through, direct, barred = deliver(recipients, TEST_MESSAGE).values()
    assert (through, direct, len(hook.received)) == (None, None, 2) and "The proxy did not" in barred
    assert sorted(gate.asked) == ["barred.test", HOST]


def test_the_systems_proxy_is_kept_with_its_exceptions_and_a_socks_proxy_spares_loopback(monkeypatch):
    with proxy({}) as gate, running(Table) as server:
        system = {"http": f"http://{gate.address}"}, ["*.office.test", "10.*", "<local>", ""]
        monkeypatch.setattr(environment, "_system_proxy", lambda: system)
        environment.set_defaults()
        assert os.environ["no_proxy"] == ".office.test,127.0.0.1,localhost,::1"
        assert httpx.get(f"http://{HOST}/").status_code == 502
        os.environ["ALL_PROXY"] = f"socks5://{gate.address}"
        assert download(f"http://127.0.0.1:{server.server_port}/a.csv") == TABLE
    assert gate.asked == [HOST]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("all_proxy", "socks://me:s3cret@127.0.0.1:1"),
        ("https_proxy", "http://me:s3cret/1@127.0.0.1:1"),
        ("SSL_CERT_FILE", "absent.pem"),
    ],
)
def test_a_setting_that_stops_every_client_is_named(name, value):
    os.environ[name] = value
    with pytest.raises(InputError, match=name.upper()) as refused:
        network.check_settings()
    assert "s3cret" not in str(refused.value)
