"""Every kind of finding that the source can make is declared, and nothing else is."""

import pytest

import emitted_kinds
from postcensal.study.errors import Finding, InputError
from postcensal.study.finding_kinds import finding_kinds
from postcensal.tasks.review import _warnings_to_accept


@pytest.fixture(scope="module")
def emissions():
    return emitted_kinds.in_product()


def test_every_kind_that_is_made_is_declared(emissions):
    assert [each for each in emissions if each.kind not in finding_kinds()] == []


def test_every_kind_that_is_declared_is_made(emissions):
    assert set(finding_kinds()) - {each.kind for each in emissions} == set()


def test_the_declared_severities_are_those_of_the_source(emissions):
    """Where the source computes a severity, only those that it shows can be checked."""
    for name, kind in finding_kinds().items():
        shown = [each.severities for each in emissions if each.kind == name]
        found = set().union(*shown)
        is_computed = not all(shown) or name == "missing value"  # Its rule is an error, which is at times lowered.
        assert found <= set(kind.severities) if is_computed else found == set(kind.severities), name


def test_every_warning_and_error_has_a_remedy():
    assert [name for name, kind in finding_kinds().items() if kind.severities != ["note"] and not kind.remedy] == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('Finding("error", "a", text)', [("a", "error")]),
        ('Finding(severity="note", kind="a")', [("a", "note")]),
        ('KIND = "a"\nself.inputs.warn(KIND, text)', [("a", "warning")]),
        ('notes.add("a", text, file, severity="warning")', [("a", "warning")]),
        ('found = partial(Finding, "note")\nfound("a" if b else "c", text)', [("a", "note"), ("c", "note")]),
        ('(inputs.note if b else inputs.warn)("a", text)', [("a", "note"), ("a", "warning")]),
        ('inputs.warn(f"{a} b", text)', [(None, "warning")]),
        ("def new_helper(kind):\n    inputs.warn(kind, text)", [(None, "warning")]),
        ('seen.add("a")\nlogger.warning("b")\nwarnings.warn("c")', []),
    ],
)
def test_the_source_is_read_rightly(source, expected):
    found = emitted_kinds.in_sources({"a.py": source})
    assert [(each.kind, *each.severities) for each in found] == expected


@pytest.mark.parametrize(
    ("kind", "advice"),
    [
        ("implausable jump", 'Did you mean "implausible jump"?'),
        ("my own knd", 'Did you mean "my own kind"?'),
        ("colinear indicator", 'The nearest kind is "collinear indicators". Its warnings that can be accepted are: '),
        ("large control", "accepted. Its warnings that can be accepted are: implausible jump, my own kind."),
        ("control missed", "That kind is never accepted. Check the decisions"),
        ("encoding", "never a warning"),
    ],
)
def test_a_kind_that_cannot_be_accepted_gets_advice(kind, advice):
    findings = [Finding("warning", each, "") for each in ("implausible jump", "my own kind", "control missed")]
    with pytest.raises(InputError) as refusal:
        _warnings_to_accept(findings, [kind])
    assert advice in str(refusal.value)
