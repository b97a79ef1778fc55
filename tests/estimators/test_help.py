"""`help()` is enough to call any public estimator."""

import inspect
import re
from dataclasses import fields, is_dataclass

import pytest

from estimators.labelled_calls import Arguments, calls
from postcensal import estimators

PUBLIC = {name: getattr(estimators, name) for name in estimators.__all__}
RESULTS = {type(result) for call, _ in calls(estimators).values() if is_dataclass(result := call(Arguments(False)))}
METHODS = {
    method.__qualname__: method
    for result in RESULTS
    for name, method in inspect.getmembers(result, inspect.isfunction)
    if not name.startswith("_")
}
CALLABLES = PUBLIC | METHODS | {result.__name__: result for result in RESULTS}
# An error that adds nothing to its parent's constructor need not describe it again.
DESCRIBED = sorted(
    name for name, member in CALLABLES.items() if inspect.isfunction(member) or "__init__" in vars(member)
)


def described(member):
    owners = member.__mro__ if inspect.isclass(member) else [member]
    sections = [
        section
        for owner in owners
        for section in re.findall(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", inspect.getdoc(owner) or "", re.MULTILINE)
    ]
    return set(re.findall(r"^    (\w+): \S", "\n".join(sections), re.MULTILINE))


@pytest.mark.parametrize("name", DESCRIBED)
def test_every_parameter_is_described(name):
    member = CALLABLES[name]
    parameters = (
        [field.name for field in fields(member)] if is_dataclass(member) else inspect.signature(member).parameters
    )
    expected = {name for name in parameters if name != "self" and not name.startswith("_")}
    assert expected == described(member) if inspect.isfunction(member) else expected <= described(member)


@pytest.mark.parametrize("name", [name for name, member in PUBLIC.items() if inspect.isfunction(member)])
def test_every_function_says_what_it_returns(name):
    assert "\nReturns:\n" in inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize("name", DESCRIBED)
def test_signatures_are_readable(name):
    signature = inspect.signature(CALLABLES[name])
    assert max((len(str(parameter)) for parameter in signature.parameters.values()), default=0) <= 90
    assert len(str(signature)) <= (700 if inspect.isclass(CALLABLES[name]) else 450)
