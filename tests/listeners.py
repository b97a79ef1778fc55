"""Real servers on loopback that stand in for an office's: mail, a webhook, a proxy and a certificate authority."""

import base64
import email.policy
import ipaddress
import json
import select
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from aiosmtpd.controller import Controller
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

TOKEN = "t0ken-in-the-path"
HOST = "bureau.test"
"""A name that only `proxy` knows. The certificates are valid for it too."""


@contextmanager
def running(handler, tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def webhook(status=200, tls=None):
    """Yields a server with its Apprise `url`, and the JSON that it has `received`. It echoes the path."""
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(status, self.path)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with running(Hook, tls) as server:
        server.url, server.received = f"json{'s' * bool(tls)}://127.0.0.1:{server.server_port}/{TOKEN}", received
        yield server


@contextmanager
def proxy(routes, password=None):
    """Yields a proxy that tunnels only to the loopback ports in `routes`, by host name, and lists the hosts `asked`."""
    asked = []

    class Tunnel(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            asked.append(host := urlsplit(self.path if "//" in self.path else f"//{self.path}").hostname)
            given = base64.b64decode(self.headers.get("proxy-authorization", "Basic ")[6:]).decode().partition(":")[2]
            self.send_response(status := 407 if given != (password or "") else 200 if host in routes else 502)
            self.end_headers()
            if status == 200:
                with socket.create_connection(("127.0.0.1", routes[host])) as server, suppress(OSError):
                    other = {server: self.connection, self.connection: server}
                    while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                        other[ready].sendall(data)

        do_GET = do_POST = do_CONNECT

        def log_message(self, *_):
            pass

    with running(Tunnel) as server:
        server.address, server.asked = f"127.0.0.1:{server.server_port}", asked
        yield server


@contextmanager
def mail_server(**options):
    """Yields the port of an SMTP server, and the list of its messages."""
    received = []

    class Inbox:
        async def handle_DATA(self, _server, _session, envelope):
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    controller = Controller(Inbox(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=60, **options)
    controller.start()
    try:
        yield port, received
    finally:
        controller.stop()


def certificate_authority(folder):
    """Returns the file of a new authority's certificate, and a TLS context for 127.0.0.1 that it has signed."""
    own_key, server_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    issuer, now = x509.Name.from_rfc4514_string("CN=Office authority"), datetime.now(UTC)

    def signed(subject, key, *extensions):
        serial, day = x509.random_serial_number(), timedelta(days=1)
        builder = x509.CertificateBuilder(issuer, subject, key.public_key(), serial, now - day, now + day)
        identifiers = [
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(own_key.public_key()),
        ]
        for extension in [*extensions, *identifiers]:
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        return builder.sign(own_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    may_sign = x509.KeyUsage(*[False] * 5, True, True, False, False)
    (authority := folder / "authority.pem").write_bytes(
        signed(issuer, own_key, x509.BasicConstraints(True, 0), may_sign)
    )
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1")), x509.DNSName(HOST)])
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    chain = signed(x509.Name.from_rfc4514_string("CN=server"), server_key, names) + server_key.private_bytes(*form)
    (folder / "server.pem").write_bytes(chain)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "server.pem")
    return authority, tls
