"""The methods that a published figure rests on, each in plain words and with its weights.

The chain is followed from the published method, so a method that was only tried, or that has no weight, is never met.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...study.errors import capitalised
from ...study.keys.declaration import Declaration
from ...study.keys.key_descriptions import summary_of
from ...study.keys.model import MeasureColumn, MethodId
from ...study.keys.series.projection_keys import BASELINE
from ...study.keys.strict import references
from ...study.loading.parsing import full_tables
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.public_tables import latest_diagnostics
from ...warehouse.stored_wording import COEFFICIENT
from ..display_formats import number
from .area_sections import TextTable
from .plain_methods import PLAIN_METHODS
from .public_release import PublicRelease, in_words, joined, public_outlines, series_title


@dataclass(frozen=True)
class MethodNote:
    title: str
    sentences: list[str]
    weights: list[TextTable]
    citation: str


class MethodChain:
    """Describes the methods of one release."""

    def __init__(self, warehouse: Warehouse, public: PublicRelease) -> None:
        self._warehouse, self._release, self._study = warehouse, public.release, public.study
        self._published = {MethodId(name, each.published) for name, each in public_outlines(public.release).items()}

    def behind(self, series: str) -> list[MethodId]:
        """Returns the published method, and all that it rests on. Other series' published figures end the chain."""
        found = [MethodId(series, self._study.series[series].published)]
        for method in found:
            refs = [*self.inputs(method), *self.series_inputs(method)]
            needed = [each for ref in refs if isinstance(each := self._study.resolve(ref, method.series), MethodId)]
            needed += [MethodId(method.series, BASELINE)] * self._declared(method).departs_from_baseline
            found += [each for each in dict.fromkeys(needed) if each not in found and each not in self._published]
        return found

    def is_controlled(self, method: MethodId) -> bool:
        """Returns whether the series has a control, and it applies to this method."""
        series = self._study.series[method.series]
        return bool(series.control and (series.projects or self._declared(method).controlled))

    def series_inputs(self, method: MethodId) -> list[str]:
        """Returns the references in the keys of a method's series, without a control that does not apply to it."""
        refs, control = self._study.series_inputs(method.series), self._study.series[method.series].control
        if control and not self.is_controlled(method):
            refs.remove(control)
        return refs

    def inputs(self, method: MethodId) -> list[str]:
        """Returns the references that a method reads, without the members of a blend that have no weight."""
        declared = self._declared(method)
        if declared.name not in PLAIN_METHODS:  # The release describes a plugin's method, but not its options.
            written = full_tables(self._release.study_text)["series"][method.series].get("methods", {})
            options = {key: each for key, each in written.get(method.label, {}).items() if key not in ("use", "title")}
            return [text for text in _texts(options) if self._is_reference(text, method.series)]
        used = self._release.outlines[method.series].members_used.get(method.label)
        unused = {label for label, weight in self._member_weights(method).items() if not weight}
        return [ref for key, ref in references(declared) if key != "of" or (ref in used if used else ref not in unused)]

    def note(self, method: MethodId) -> MethodNote:
        declared, outline = self._declared(method), self._release.outlines[method.series]
        _, text = PLAIN_METHODS.get(declared.name, ("", summary_of(type(declared)).replace("`", "")))
        sentences, members = [text], [ref for key, ref in references(declared) if key in ("of", "fallback")]
        if outline.projects and (said := outline.method_descriptions.get(method.label)):
            sentences.append(self._reworded(said, method))
        elif refs := [ref for ref in self.inputs(method) if ref not in members]:
            sentences.append(f"It uses {self.phrase(refs, method.series)}.")
        if declared.fallback:
            instead = self.phrase([declared.fallback], method.series)
            sentences.append(f"Where it cannot give an area a figure, {instead} takes its place.")
        if declared.name == "blended_base":
            sentences.append(f"It starts from {self.phrase(members[:1], method.series)}.")
            sentences += [
                f"The census is moved {_percent(share)} of the way."
                for share in self._diagnostics(method, "share").values()
            ]
        elif declared.name not in _BLENDS and (others := [ref for key, ref in references(declared) if key == "of"]):
            sentences.append(f"It starts from {self.phrase(others, method.series)}.")
        is_published_work = not declared.citation.startswith(("This project", "Standard practice", "Its publisher"))
        citation = declared.citation.partition(", with the areas")[0].rstrip(".") if is_published_work else ""
        return MethodNote(self.title(method), sentences, list(self._weights(method)), citation)

    def title(self, method: MethodId) -> str:
        declared = self._declared(method)
        if declared.title or declared.name not in PLAIN_METHODS:
            return declared.title or capitalised(in_words(method.label))
        is_plain_label = method.label in (declared.name, BASELINE)
        return PLAIN_METHODS[declared.name][0] + ("" if is_plain_label else f" ({in_words(method.label)})")

    def phrase(self, refs: list[str], series: str, before_source: str = "from") -> str:
        """Returns references in words, such as 'births and deaths from “Vital records”'."""
        measures, results = defaultdict(list), []
        for target in (self._study.resolve(ref, series) for ref in dict.fromkeys(refs)):
            if isinstance(target, MeasureColumn):
                measures[target.source].append(in_words(target.column))
            elif target in self._published:
                results.append(f"the published figures of “{series_title(self._release.outlines[target.series])}”")
            else:
                results.append(f"the method “{self.title(target)}”")
        parts = [f"{joined(columns)} {before_source} “{self.source_title(name)}”" for name, columns in measures.items()]
        parts += results
        return "; ".join(parts[:-1]) + ("; and " if parts[2:] else ", and ") * bool(parts[1:]) + parts[-1]

    def source_title(self, name: str) -> str:
        return self._study.sources[name].title or capitalised(in_words(name))

    def _weights(self, method: MethodId) -> Iterator[TextTable]:
        declared = self._declared(method)
        if declared.name == "auto":
            yield from self._source_weights(method)
        if declared.name not in _BLENDS:
            return
        weights, rows = self._member_weights(method), []
        for ref in (ref for ref in self.inputs(method) if ref in getattr(declared, "of", ())):
            target, weight = self._study.resolve(ref, method.series), weights.get(ref)
            name = self.title(target) if isinstance(target, MethodId) else self.phrase([ref], method.series)
            if declared.name == "growth_regression":
                text = f"{number(weight, 2)} times its growth"
            elif declared.name == "lasting":
                way = "toward" if (weight or 0) > 0 else "away from"
                text = "The starting point" if weight is None else f"{_percent(abs(weight))} of the way {way} it"
            else:
                text = _percent(weight or 0)
            rows.insert(0 if weight is None else len(rows), (capitalised(name), text))
        note = "These are means. A method has less weight in an area where it rests on very few events."
        note = note if self._diagnostics(method, "mean weight") else ""
        if declared.name == "growth_regression":
            note = "These are for an area that has a figure from every method."
        yield TextTable("The weight of each method", ["Method", "Weight"], rows, note=note)

    def _source_weights(self, method: MethodId) -> Iterator[TextTable]:
        tables = {
            "mean weight": ("The weight of each source", "These are means. The weights differ from area to area.")
        }
        if not self.is_controlled(method):
            tables["weight in total"] = ("The weight of each source in the growth of all areas together", "")
        for name, (title, note) in tables.items():
            weights = sorted(self._diagnostics(method, name).items(), key=lambda pair: -pair[1])
            if rows := [(capitalised(in_words(source)), _percent(weight)) for source, weight in weights if weight]:
                yield TextTable(title, ["Source", "Weight"], rows, note=note)

    def _member_weights(self, method: MethodId) -> dict[str, float]:
        """Returns the weight of each member of a blend. The one that `lasting` starts from has none."""
        declared = self._declared(method)
        if declared.name == "average":
            members: list[str] = getattr(declared, "of", [])
            given = getattr(declared, "weights", None) or [1] * len(members)
            shares = {ref: weight / sum(given) for ref, weight in zip(members, given, strict=True)}
            return self._diagnostics(method, "mean weight") or shares
        if declared.name == "growth_regression":  # A term is "with MEMBERS / MEMBER". The fullest equation is shown.
            terms = sorted(self._diagnostics(method, COEFFICIENT).items(), key=lambda pair: len(pair[0]))
            members = getattr(declared, "of", [])
            return {ref: value for term, value in terms for ref in members if term.endswith(f" / {ref}")}
        return self._diagnostics(method, "weight") if declared.name in _BLENDS else {}

    def _reworded(self, description: str, method: MethodId) -> str:
        """Returns a projection's own account of itself, with the study's names put into words."""
        series = self._study.series[method.series]
        refs = filter(None, [*self.inputs(method), series.control])
        words = {ref: self.phrase([ref], method.series, "in") for ref in refs if "." in ref}
        origin = series_title(self._release.outlines[series.projects or ""])
        words[f"estimates of {series.projects} for"] = f"estimates of “{origin}” for"
        pattern = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
        return re.sub(pattern, lambda found: words[found[0]], description)

    def _diagnostics(self, method: MethodId, name: str) -> dict[str, float]:
        return latest_diagnostics(self._warehouse, self._release.number, method.series, method.label, name)

    def _declared(self, method: MethodId) -> Declaration:
        return self._study.series[method.series].methods[method.label]

    def _is_reference(self, text: str, series: str) -> bool:
        with suppress(ValueError):
            return bool(self._study.resolve(text, series))
        return False


_BLENDS = ("average", "combination", "lasting", "growth_regression")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _texts(item)


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"
