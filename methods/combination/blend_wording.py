"""What a blend did with each of its members, in sentences for the report and `explain`."""

from collections.abc import Mapping, Sequence

from ...study.errors import count
from ..base import Inputs


def describe_mean(inputs: Inputs, weights: Mapping[str, float], kind: str, learned_on: Sequence[int] = ()) -> str:
    """`kind` is the name of the mean, and `learned_on` the years of the back-tests that gave the weights."""
    total = sum(weights.values())
    used = {label: weight / total for label, weight in weights.items() if weight}
    if len(used) == 1:
        text = f"The figures are those of {title_of(inputs, *used)} alone."
    else:
        parts = [f"{title_of(inputs, label)} (weight {_percent(weight)})" for label, weight in used.items()]
        text = f"The figures are the {kind} of {_in_words(parts)}."
    origin = f"The weights were learned from {_backtests(learned_on)}." if learned_on else ""
    return " ".join(filter(None, [text, origin, _unused(inputs, [label for label in weights if label not in used])]))


def describe_small_counts(inputs: Inputs, labels: Sequence[str]) -> str:
    names = _in_words([title_of(inputs, label) for label in labels])
    return f"The weight of {names} is lower in the areas with so few events that chance would add error."


def describe_correction(
    inputs: Inputs, start: str, weights: Mapping[str, float], given: Sequence[str], learned_on: Sequence[int]
) -> str:
    """`given` are the members whose weights the study gives."""
    first = title_of(inputs, start)
    why = f", which had the least error in {_backtests(learned_on)}" if learned_on else ""
    moves = [
        f"{_percent(abs(weight))} of the way {'toward' if weight > 0 else 'away from'} {title_of(inputs, label)}"
        for label, weight in weights.items()
        if weight
    ]
    text = f"The figures are those of {first} alone{why}."
    if moves:
        text = (
            f"The figures start from {first}{why}. Each area is then moved {_in_words(moves)}, counting only the "
            "differences that its size and growth do not explain."
        )
    unused = [label for label, weight in weights.items() if not weight]
    by_choice = _unused(inputs, [label for label in unused if label in given], ", as the study sets")
    by_test = _unused(
        inputs,
        [label for label in unused if label not in given],
        f", for lack of a clear gain in {_backtests(learned_on)}",
    )
    return " ".join(filter(None, [text, by_choice, by_test]))


def describe_regression(
    inputs: Inputs, coefficients: Mapping[str, float], members: Sequence[str], others: int, learned_on: Sequence[int]
) -> str:
    """`coefficients` are the members' in the equation of most areas, and `others` areas have another equation."""
    terms = [f"{value:z.2f} times its growth by {title_of(inputs, label)}" for label, value in coefficients.items()]
    text = (
        f"Each area's growth since the census is {_in_words([*terms, 'a drift that depends on its size'], 'plus')}. "
        f"The coefficients were learned from {_backtests(learned_on)}."
    )
    if lacking := [title_of(inputs, label) for label in members if label not in coefficients]:
        text += f" That equation is for the areas with no figure from {_in_words(lacking, 'or')}, which are the most."
    if others:
        text += f" Another equation is used in {count(others, 'area')}, where other members have figures."
    return text


def title_of(inputs: Inputs, ref: str) -> str:
    method = inputs.series.methods.get(ref)
    return (method and method.title) or ref


def _unused(inputs: Inputs, labels: Sequence[str], why: str = "") -> str:
    if not labels:
        return ""
    names = _in_words([title_of(inputs, label) for label in labels])
    return f"The weight of {names} is zero{why}, so {'they have' if labels[1:] else 'it has'} no effect."


def _backtests(years: Sequence[int]) -> str:
    return f"the back-test{'s' if years[1:] else ''} on {_in_words([str(year) for year in years])}"


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.01 else "under 1%"


def _in_words(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
