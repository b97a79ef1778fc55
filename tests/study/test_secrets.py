import tomllib

import pytest

from postcensal.study.system.secrets import expand, masked_study

STUDY = """
# url = "https://example.org/old?api_key=sesame"
[sources.a]
kind = "census"  # It's "quoted"
url = ['https://me:sesame@example.org/a?get=POP&key=sesame&for=county:*', "https://example.org/b?key=${KEY}"]
storage_options = { secret = "census", client_kwargs.endpoint_url = "https://example.org" }
[sources.a.headers]
Accept = "text/csv"
"X-Api-Key" = '''sesame'''
Authorization = "Bearer ${TOKEN}"
[sources.b]
database = "postgresql://me:ses\\u0061me@1@example.org/db?sslpassword=sesame"
crosswalk = [{ url = "https://example.org/c?token=sesame" }]
"""


def test_a_stored_study_loses_its_secrets_and_nothing_else():
    text = masked_study(STUDY)
    assert "sesame" not in text
    assert masked_study(text) == text
    a, b = tomllib.loads(text)["sources"].values()
    assert a == {
        "kind": "census",
        "url": [
            "https://me:${HIDDEN}@example.org/a?get=POP&key=${HIDDEN}&for=county:*",
            "https://example.org/b?key=${KEY}",
        ],
        "storage_options": {"secret": "${HIDDEN}", "client_kwargs": {"endpoint_url": "https://example.org"}},
        "headers": {"Accept": "text/csv", "X-Api-Key": "${HIDDEN}", "Authorization": "Bearer ${TOKEN}"},
    }
    assert b["database"] == "postgresql://me:${HIDDEN}@example.org/db?sslpassword=${HIDDEN}"


def test_a_study_with_no_secret_is_stored_as_it_was_written():
    text = "name = 'The key=value of it'  # a note\r\n[geography]\r\nurl = 'https://example.org/a?for=state:*'\r\n"
    assert masked_study(text) == text


@pytest.mark.parametrize(
    ("address", "expanded"),
    [("x://me:${V}@host/a", "x://me:a%40b%2Fc@host/a"), ("x://h?k=${V}", "x://h?k=a%40b%2Fc"), ("${V}", "a@b/c")],
)
def test_a_password_or_a_parameter_is_escaped(monkeypatch, address, expanded):
    monkeypatch.setenv("V", "a@b/c")
    assert expand(address, address=True) == expanded
