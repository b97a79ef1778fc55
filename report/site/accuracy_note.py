"""How accurate a published series is, and its limits. Only the published method's own scores are ever read."""

from collections.abc import Iterator

from ...study.errors import capitalised, count, plural
from ...study.keys.declaration import Declaration
from ...warehouse.queries.reports.reporting import Record
from ..display_formats import percent, spans
from ..projection_lines import PROJECTION_NOTE
from ..series_facts import SeriesFacts
from .area_sections import TextTable
from .plain_intervals import interval_meaning, plain_basis
from .public_release import PublicRelease, in_words

_TUNED = (
    "The method was tuned: it was chosen or fitted with the figures that it is tested against in view. So this test "
    "flatters it, and the true error is likely to be larger."
)
_NOT_TUNED = (
    "By the office's record, the method was not tuned: it was not chosen or fitted with the figures that it is tested "
    "against in view."
)
_OUTSIDE = (
    "But it takes figures from another source. That source may have revised its figures with the benchmark in view, "
    "which would flatter the test."
)
_DEFAULTS = (
    "The default settings of the weighted mean of sources were fitted to the censuses of nine countries. If those "
    "include these censuses, the test flatters it a little."
)


def accuracy_note(
    public: PublicRelease, facts: SeriesFacts, methods: list[Declaration]
) -> tuple[list[str], list[TextTable]]:
    """Returns the paragraphs and the tables on the accuracy of a series that rests on these methods."""
    method, paragraphs, tables = facts.spec.methods[facts.published], [], []
    is_tuned = any(each.tuned for each in methods)
    defaults = f" {_DEFAULTS}" * any(each.calibrates_own_intervals for each in methods)
    outside = f" {_OUTSIDE}" * any(each.is_outside_series for each in methods)
    earlier = (public.scored_series.get(name) for name in reversed(facts.spec.training_series))
    for tested in filter(None, [facts, *earlier]):
        same = tested.spec.methods.get(facts.published)
        if same and same.name == method.name and (score := tested.score_of(facts.published)):
            paragraphs.append(_scored(tested, score, is_own=tested is facts))
            paragraphs.append(
                _TUNED if score["tuned"] or (tested is not facts and is_tuned) else _NOT_TUNED + defaults + outside
            )
            tables += _by_size(tested, score)
            break
    if own := facts.published_backtests:
        test, level = own.latest, in_words(own.level)
        paragraphs.append(
            f"The method was tried on the past: it started from the census of {test.from_year}, and estimated that of "
            f"{test.year}. Over {count(test.own.areas, level)}, it was off by {percent(test.own.mape)} on average, or "
            f"{percent(test.own.weighted_mape)} if larger {plural(level)} count for more. The estimates were first "
            "scaled to the census's totals, so the error of the totals comes on top."
        )
        paragraphs.append(
            _TUNED if is_tuned else f"In that test it was not tuned on the census of {test.year}.{defaults}"
        )
    if not paragraphs:
        paragraphs.append(
            "These figures have not been scored against a later census or another benchmark, so no measured error can "
            "be given for them."
        )
    return [*paragraphs, _intervals(facts)], tables


def _scored(facts: SeriesFacts, score: Record, *, is_own: bool) -> str:
    assert facts.scored_areas
    level = in_words(facts.scored_areas.level)
    units = f"{count(score['n'], 'figure')} by {level} and group" if score["by_category"] else count(score["n"], level)
    against = "the later census" if facts.benchmark_name == "later census" else "figures that serve as a benchmark"
    figures = f"{facts.outline.forecast_word}s" if score["forecast"] else "figures"
    lead = "The" if is_own else "These figures have not been tested. In an earlier period, the same kind of method's"
    text = (
        f"{lead} {figures} for {score['year']} were compared with {against}. Over {units}, they "
        f"were off by {percent(score['mape'])} on average, and half were within {percent(score['median_ape'])}."
    )
    if is_own and facts.spec.label_without_decisions:
        text += " That includes the effect of any decisions of the office."
    if score["errors_10_pct"]:
        text += f" The error was 10% or more in {score['errors_10_pct']:,} of them."
    if score["coverage"] is not None:
        text += f" The 90% intervals held the benchmark's figure in {percent(score['coverage'], 0)} of cases."
    return (
        text if is_own else f"{text} Its sources and settings may since have changed, and the error may be larger now."
    )


def _by_size(facts: SeriesFacts, score: Record) -> list[TextTable]:
    rows = [
        (capitalised(row["subset"]), f"{row['n']:,}", percent(row["mape"]))
        for row in facts.scores(score["level"], score["year"], by_size=True)
        if row["method"] == score["method"]
    ]
    headings = [f"Size of {in_words(score['level'])}", "Figures tested", "Average error"]
    return [TextTable(f"The error in {score['year']}, by size of area", headings, rows)] if rows[1:] else []


def _intervals(facts: SeriesFacts) -> str:
    latest, bounded = facts.latest, [note for note in facts.interval_notes if note["bounded"]]
    if not bounded:
        return "No interval is published for these figures. That does not mean that they are exact."
    text = f"{'The figures' if bounded == facts.interval_notes else 'Some figures'} have an interval."
    text += f" {interval_meaning(facts)}"
    if latest["width"] is not None:
        unit = in_words(facts.levels[0].level) + " and group" * bool(facts.spec.category)
        text += f" For a typical {unit} in {facts.latest_year}, it is about ±{percent(latest['width'] / 2)}."
    return f"{text} {plain_basis(facts.interval_note(bounded=True) or bounded[0]['text'])}"


def limits_note(
    public: PublicRelease, facts: SeriesFacts, methods: list[Declaration], is_controlled: bool, has_survey: bool
) -> Iterator[str]:
    """Yields what a reader should not expect of a series that rests on these methods."""
    outline, spec = facts.outline, facts.spec
    if outline.projects:
        yield f"{PROJECTION_NOTE} The further ahead it looks, the less it can be relied on."
    elif methods[0].is_outside_series:
        yield "These figures are taken from another source, and have whatever errors it has."
    elif outline.forecast_years != outline.years:
        yield "These are estimates and not counts. In percent, the error is usually largest in the smallest areas."
    if outline.forecast_years and not outline.projects:
        yield f"The figures for {spans(outline.forecast_years)} are forecasts, made without full data for those years."
    if spec.base and not (spec.closing_census or outline.projects) and any(each.needs_base for each in methods):
        yield "The error usually grows with the years since the census. The census's own errors are carried forward."
    if is_controlled:
        yield "Any error in the totals that the figures are scaled to is passed on to every area."
    if has_survey:
        yield "A survey asks only a sample. Small differences between areas or years may be due to chance."
    yield from filter(None, (public.levels[areas.level].note for areas in facts.levels))
    yield "A later release may revise any year. Compare years within one release, and not across releases."
