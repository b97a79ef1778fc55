"""Sends one message with Apprise. It reads the address and the message, as JSON, from standard input.

It is a process of its own for three reasons. Apprise and its libraries log parts of the address, and here those logs
go nowhere. A server that never answers can be given up on. And the system's certificates can replace Python's own
without affecting a user's program. The reason for a failure is one of the sentences below, so it holds no secret.
"""

import io
import json
import logging
import re
import sys
from contextlib import redirect_stdout

from ...study.system.garbage_collection import collect_garbage_rarely
from ...study.system.network import UNTRUSTED

NOT_SENT = 3
"""The exit status if the message was not sent. Standard output then has the reason."""

_UNKNOWN_ADDRESS = (
    "Apprise does not know this form of address. Write, for example, mailtos://USER:PASSWORD@HOST?to=ADDRESS for "
    "e-mail, or jsons://HOST/PATH for a webhook."
)
_REASONS = {
    "CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError": UNTRUSTED,
    "dependencies for SOCKS": "A SOCKS proxy needs another package. Run: pip install PySocks",
    "ProxyError": "The proxy did not pass the request on. Check HTTPS_PROXY, or add the host to NO_PROXY.",
    r"WRONG_VERSION_NUMBER|STARTTLS extension": "The server offers no encryption there. Check the scheme and port.",
    r"\(53[045],|AUTH extension|error=40[13]": "The server refused the log-in. Check the password or token.",
    r"(?:error=|\()([45]\d\d)[.,]": "The server answered with the error {}. Check the address.",
    "timed out": "The server did not answer in time. Check the host, the port and any firewall.",
    "refused": "The server refused the connection. Check the host and the port.",
    "getaddrinfo|not known|name resolution|NameResolutionError": "The host's name was not found. Check the address.",
}


def failure(url: str, content: dict[str, str] | None) -> str | None:
    """Sends `content`, if there is any, and returns why that failed or the address cannot be used, or None."""
    import truststore

    truststore.inject_into_ssl()
    import apprise

    logged = io.StringIO()
    logging.basicConfig(stream=logged, level=logging.DEBUG, force=True)
    sender = apprise.Apprise()
    if not sender.add(url):
        return _UNKNOWN_ADDRESS
    if content is None:
        return None
    if sender.notify(content["body"], content["title"], content["notify_type"], body_format="text"):
        return None
    # Other lines quote the message, whose words must not be taken for the reason.
    faults = "\n".join(re.findall(r"(?m)^(?:WARNING|ERROR):.*|^DEBUG:[\w.]+:[\w ]*Exception.*", logged.getvalue()))
    for pattern, reason in _REASONS.items():
        if found := re.search(pattern, faults):
            return reason.format(*found.groups())
    return "The service did not accept it. To see why, run: apprise -vv --body test ADDRESS"


if __name__ == "__main__":
    collect_garbage_rarely()
    with redirect_stdout(sys.stderr):
        reason = failure(**json.load(sys.stdin))
    if reason:
        print(reason)
        sys.exit(NOT_SENT)
