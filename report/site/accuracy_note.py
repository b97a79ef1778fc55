"""How accurate a published series is, and its limits. Only the published method's own scores are ever read."""

from collections.abc import Iterator

from ...study.errors import count, plural
from ...study.keys.declaration import Declaration
from ...warehouse.queries.reports.reporting import Record
from ..display_formats import percent, spans
from ..projection_lines import PROJECTION_NOTE
from ..series_facts import SeriesFacts
from .area_sections import TextTable, interval_note
from .public_release import PublicRelease, capitalised, in_words

_TUNED = (
    "The method was tuned: it was chosen or fitted with the figures that it is tested against in view. So this test "
    "flatters it, and the true error is likely to be larger."
)
_NOT_TUNED = (
    "By the office's record, the method was not tuned: it was not chosen or fitted with the figures that it is tested "
    "against in view."
)
_DEFAULTS = (
    "Its default settings were fitted to the censuses of nine countries. If those include these censuses, the test "
    "flatters it a little."
)


def accuracy_note(public: PublicRelease, facts: SeriesFacts) -> tuple[list[str], list[TextTable]]:
    """Returns the paragraphs and the tables on a series' accuracy."""
    method, paragraphs, tables = facts.spec.methods[facts.published], [], []
    defaults = f" {_DEFAULTS}" * method.calibrates_own_intervals
    earlier = (public.scored_series.get(name) for name in reversed(facts.spec.training_series))
    for tested in filter(None, [facts, *earlier]):
        same = tested.spec.methods.get(facts.published)
        if same and same.name == method.name and (score := tested.score_of(facts.published)):
            paragraphs.append(_scored(tested, score, is_own=tested is facts))
            paragraphs.append(
                _TUNED if score["tuned"] or (tested is not facts and method.tuned) else _NOT_TUNED + defaults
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
            _TUNED if method.tuned else f"In that test it was not tuned on the census of {test.year}.{defaults}"
        )
    if not paragraphs:
        paragraphs.append(
            "These figures have not been tested against a later census or any other count, so their error has not "
            "been measured."
        )
    return [*paragraphs, _intervals(facts)], tables


def _scored(facts: SeriesFacts, score: Record, *, is_own: bool) -> str:
    assert facts.scored_areas
    level = in_words(facts.scored_areas.level)
    units = f"{count(score['n'], 'figure')} by {level} and group" if score["by_category"] else count(score["n"], level)
    against = "the later census" if facts.benchmark_name == "later census" else "figures that serve as a benchmark"
    lead = "The figures" if is_own else "These figures cannot be tested yet. In an earlier period, the same method's"
    text = (
        f"{lead} {'' if is_own else 'figures '}for {score['year']} were compared with {against}. Over {units}, they "
        f"were off by {percent(score['mape'])} on average, and half were within {percent(score['median_ape'])}."
    )
    if score["errors_10_pct"]:
        text += f" The error was 10% or more in {score['errors_10_pct']:,} of them."
    if score["coverage"] is not None:
        text += f" The 90% intervals held the true figure in {percent(score['coverage'], 0)} of cases."
    return text if is_own else f"{text} The error may be larger in a new period."


def _by_size(facts: SeriesFacts, score: Record) -> list[TextTable]:
    rows = [
        (capitalised(row["subset"]), f"{row['n']:,}", percent(row["mape"]))
        for row in facts.scores(score["level"], score["year"], by_size=True)
        if row["method"] == score["method"]
    ]
    headings = [f"Size of {in_words(score['level'])}", "Figures tested", "Average error"]
    return [TextTable(f"The error in {score['year']}, by size of area", headings, rows)] if rows[1:] else []


def _intervals(facts: SeriesFacts) -> str:
    latest = facts.latest
    if not latest["bounded"]:
        return "No interval is published for these figures. That does not mean that they are exact."
    text = f"{'The figures' if latest['bounded'] == latest['cells'] else 'Some figures'} have an interval."
    text += f" {interval_note(facts.outline)}"
    if latest["width"] is not None:
        unit = in_words(facts.levels[0].level) + " and group" * bool(facts.spec.category)
        text += f" For a typical {unit} in {facts.latest_year}, it is about ±{percent(latest['width'] / 2)}."
    return f"{text} In technical terms, the intervals allow for: {facts.interval_note(bounded=True)}."


def limits_note(public: PublicRelease, facts: SeriesFacts, methods: list[Declaration]) -> Iterator[str]:
    """Yields what a reader should not expect of a series that rests on these methods."""
    outline, spec = facts.outline, facts.spec
    if outline.projects:
        yield f"{PROJECTION_NOTE} The further ahead it looks, the less it can be relied on."
    else:
        yield "These are estimates and not counts. In percent, the error is usually largest in the smallest areas."
    if outline.forecast_years and not outline.projects:
        yield f"The figures for {spans(outline.forecast_years)} are forecasts, made without full data for those years."
    if spec.base and not (spec.closing_census or outline.projects) and any(each.needs_base for each in methods):
        yield "The error grows with the years since the census. Anyone whom the census missed is missed here too."
    if spec.control:
        yield "Any error in the totals that the figures are scaled to is passed on to every area."
    if any(each.is_survey_estimate for each in methods):
        yield "A survey asks only a sample. Small differences between areas or years may be due to chance."
    yield from filter(None, (public.levels[areas.level].note for areas in facts.levels))
    yield "A later release may revise any year. Compare years within one release, and not across releases."
