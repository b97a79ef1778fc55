"""Messages reach a real mail server and a webhook, and a failure is explained without the address."""

import socket

import pytest
from aiosmtpd.smtp import AuthResult
from typer.testing import CliRunner

from listeners import TOKEN, certificate_authority, mail_server, webhook
from operations import append
from postcensal.cli.main import app
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError, PostcensalError
from postcensal.study.keys.operation_keys import Notify
from postcensal.tasks.notify import delivery
from postcensal.tasks.notify.messages import TEST_MESSAGE, Message
from postcensal.tasks.notify.recipients import Recipients
from small_study import small_study

MAIL = "?from=estimates@example.org&to=chief@example.org"


def faults(*urls, message=TEST_MESSAGE):
    return list(delivery.deliver(Recipients([Notify(url=url) for url in urls], "Small"), message).values())


@pytest.mark.slow
def test_the_command_sends_a_test_to_every_address_and_fails_if_one_does(tmp_path, monkeypatch):
    study = small_study(tmp_path, ("study", 'name = "Small"', 'name = "<b>Åland</b>"\nsimulated = true'))
    append(study, "study.toml", "".join(f'[[notify]]\nurl = "${{{name}}}"\n' for name in ("MAIL", "UNSET", "HOOK")))
    with mail_server() as (port, inbox), webhook() as hook:
        monkeypatch.setenv("MAIL", f"mailto://127.0.0.1:{port}{MAIL}")
        monkeypatch.setenv("HOOK", hook.url)
        ended = CliRunner().invoke(app, ["notify", str(study)])
    assert isinstance(ended.exception, PostcensalError) and "1 test message of 3" in str(ended.exception)
    assert ended.stdout.count("Sent a test message") == 2
    assert "Not sent to notify address 2. The study uses ${UNSET}" in ended.stderr
    [mail], [posted] = inbox, hook.received
    assert mail["subject"] == posted["title"] == "<b>Åland</b> (simulated data): test message"
    assert mail["to"] == "chief@example.org" and posted["message"].startswith("This is a test")


@pytest.mark.slow
def test_each_failure_is_explained_and_none_shows_the_address():
    refusing = {"authenticator": lambda *_: AuthResult(success=False, handled=False), "auth_require_tls": False}
    with socket.socket() as closed, webhook(404) as hook, mail_server(**refusing) as (port, _):
        closed.bind(("127.0.0.1", 0))
        found = faults(
            f"json://127.0.0.1:{closed.getsockname()[1]}/{TOKEN}",
            hook.url,
            f"mailto://chief:{TOKEN}@127.0.0.1:{port}{MAIL}&mode=insecure",
            f"nonsense://{TOKEN}",
        )
    reasons = ["refused the connection", "the error 404", "refused the log-in", "does not know this form"]
    assert [reason in fault for reason, fault in zip(reasons, found, strict=True)] == [True] * 4, found
    assert TOKEN not in str(found)


@pytest.mark.slow
def test_mail_and_webhooks_trust_the_offices_authority_only_when_the_system_does(tmp_path, monkeypatch):
    authority, tls = certificate_authority(tmp_path)
    message = Message((), "info", "test", ("<i>Adams</i>",))
    with webhook(tls=tls) as hook, mail_server(tls_context=tls, require_starttls=True) as (port, inbox):
        urls = hook.url, f"mailtos://127.0.0.1:{port}{MAIL}"
        assert ["certificate is not trusted" in fault for fault in faults(*urls)] == [True, True]
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))  # OpenSSL's own setting. `requests` does not read it.
        assert faults(*urls, message=message) == [None, None]
    assert len(hook.received) == 1 and inbox[0].get_content_type() == "text/plain"
    assert inbox[0].get_content().strip() == "<i>Adams</i>"


@pytest.mark.slow
def test_a_server_that_never_answers_is_given_up_on_and_logged(monkeypatch):
    monkeypatch.setattr(delivery, "TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr(delivery.log, "warning", lambda text, *values: logged.append(text % values))
    logged = []
    with socket.create_server(("127.0.0.1", 0)) as silent:
        delivery.send(Recipients([Notify(url=f"json://127.0.0.1:{silent.getsockname()[1]}")]), TEST_MESSAGE)
    assert logged == ['The message "test message" was not sent to notify address 1. It did not answer in 0.2 seconds.']


def test_an_address_hears_only_of_what_it_asked_for():
    recipients = Recipients([Notify(url="${UNSET}"), Notify(url="${UNSET}", on=["warned", "late"])])
    told = {
        occasions: list(delivery.deliver(recipients, Message(occasions, "info", "", ())))
        for occasions in [("failed",), ("warned",), ("held", "late")]
    }
    assert list(told.values()) == [["notify address 1"], ["notify address 2"], ["notify address 1", "notify address 2"]]


@pytest.mark.parametrize(
    ("written", "remedy"),
    [
        (f'notify = "json://127.0.0.1/{TOKEN}"', "in double brackets"),
        (f'notify = ["json://127.0.0.1/{TOKEN}"]', "in double brackets"),
        (f'notify = {{ url = "json://127.0.0.1/{TOKEN}" }}', "in double brackets"),
        (f'notify = [{{ url = ["json://127.0.0.1/{TOKEN}"] }}]', "valid string"),
        (f'notify = [{{ urls = "json://127.0.0.1/{TOKEN}" }}]', 'Did you mean "url"'),
        (f'notify = [{{ url = "json://127.0.0.1/{TOKEN}", on = ["failure"] }}]', 'Did you mean "failed"'),
    ],
)
def test_a_malformed_table_is_refused_without_showing_the_address(tmp_path, written, remedy):
    with pytest.raises(InputError, match=remedy) as refused:
        open_study(small_study(tmp_path, ("study", 'name = "Small"', written)))
    assert TOKEN not in str(refused.value)


def test_an_address_is_not_stored_even_if_it_is_commented_out(tmp_path):
    study, kept = small_study(tmp_path), "[schedule]\n# See https://example.org/calendar\n"
    tables = f'[[notify]]\nurl = "json://a/{TOKEN}/${{A}}"\n# url = "json://b/{TOKEN}"\n{kept}'
    append(study, "study.toml", f"{tables}# [[notify]]\n# url = 'json://c/{TOKEN}'\n")
    stored = open_study(study).text
    assert TOKEN not in stored and kept in stored


def test_the_addresses_are_read_from_a_file_that_is_not_valid_toml(tmp_path):
    text = 'name = "Small"\n[[notify]]\nurl = "${A}"\n[sources.a]\npath = "unclosed\n[[notify]]\nurl = "${B}"\n'
    (tmp_path / "study.toml").write_text(text)
    recipients = Recipients.in_file(tmp_path)
    assert ([table.url for table in recipients.tables], recipients.study_name) == (["${A}", "${B}"], "Small")
