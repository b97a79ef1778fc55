"""An office's network: its proxy and its certificates, and what to say when either stops a request."""

import os
import re
import ssl
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from ..errors import InputError

UNTRUSTED = (
    "The server's certificate is not trusted. Check the host's name, and add your office's certificate authority to "
    "the system's certificates, or name its file in SSL_CERT_FILE."
)
_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")


def check_settings() -> None:
    """Refuses a proxy or a certificate file that would make every HTTP client fail as it starts, even on loopback."""
    _check_proxies()
    if file := os.environ.get("SSL_CERT_FILE"):
        _trust_named_file(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), file)


def _check_proxies() -> None:
    for scheme, proxy in getproxies().items():
        if scheme in ("http", "https", "all") and not _proxy_name(proxy):
            raise InputError(
                f"The proxy in {scheme.upper()}_PROXY, or in the system's settings, cannot be used. Write it as "
                "http://HOST:PORT or socks5://HOST:PORT, with any user name and password percent-encoded."
            )


def _trust_named_file(context: ssl.SSLContext, file: str) -> None:
    try:
        context.load_verify_locations(file)
    except OSError:
        raise InputError(
            f"SSL_CERT_FILE names {file}, which is not a readable file of PEM certificates. Correct or unset it."
        ) from None


def tls_context() -> ssl.SSLContext:
    """Returns a context that trusts the system's certificates, and those in SSL_CERT_FILE or else certifi's."""
    import certifi
    import truststore

    _check_proxies()
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if file := os.environ.get("SSL_CERT_FILE"):
        _trust_named_file(context, file)
    else:
        context.load_verify_locations(certifi.where())
    return context


def certificate_bundle() -> str:
    """Returns certifi's certificates and the system's as PEM, for a client that takes only a file.

    Python cannot list those in the macOS keychain.
    """
    import certifi

    context, folder = ssl.create_default_context(), ssl.get_default_verify_paths().capath
    context.load_verify_locations(certifi.where())
    bundle = [ssl.DER_cert_to_PEM_cert(each) for each in context.get_ca_certs(binary_form=True)]
    # OpenSSL reads the folder's certificates only on demand, so the context does not list them.
    files = Path(folder).glob("????????.[0-9]") if folder and sys.platform != "win32" else ()
    return "\n".join([*bundle, *(file.read_text("ascii", "ignore") for file in files if os.access(file, os.R_OK))])


def is_untrusted(error: BaseException | None) -> bool:
    """Returns whether a request failed because of the server's certificate."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def proxy_advice(url: str) -> str:
    """Returns a sentence, after a space, on the proxy that a failed request to `url` went through, if there was one."""
    target, proxies = urlsplit(url), getproxies()
    scheme = target.scheme if target.scheme in proxies else "all"
    if scheme not in proxies or proxy_bypass(target.hostname or ""):
        return ""
    return (
        f" The request went through the proxy {_proxy_name(proxies[scheme])}. If that is at fault, correct "
        f"{scheme.upper()}_PROXY, with USER:PASSWORD@ before its host for a log-in, or add the host to NO_PROXY."
    )


def _proxy_name(proxy: str) -> str | None:
    """Returns a proxy's host and port without its password, or None if httpx cannot use it."""
    found = re.fullmatch(r"(?:(\w+)://)?(?:[^/?#]*@)?((?:\[[\w:]+\]|[^:/?#@]+)(?::\d+)?)(?:/[^@]*)?", proxy)
    return found[2] if found and (found[1] or "http").lower() in _PROXY_SCHEMES else None
