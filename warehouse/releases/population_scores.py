"""The SQL of the scores by population, for queries that pool rows of `comparisons`.

They are those of `estimators.score`. Computing them here also gives them to releases that were made without them.
"""

IS_COUNT = "series IN (SELECT DISTINCT series FROM estimates WHERE release = $1 AND rounded IS NOT NULL)"
"""Whether a row of release $1 is of a count. Means and rates are never rounded."""


def share_gap(group: str) -> str:
    """A row's difference between its estimated and true shares of the rows that have the same `group` columns."""
    estimated, true = (f"{name} / nullif(sum({name}) OVER (PARTITION BY {group}), 0)" for name in ("estimate", "truth"))
    return f"abs({estimated} - {true})"


def population_scores(gaps: str) -> str:
    """The columns `weighted_mape` and `misallocated`.

    Rows need the columns `is_count` and `error`. `gaps` is the sum of their `share_gap`.
    """
    return f"""
        CASE WHEN bool_and(is_count) THEN 100 * sum(abs(estimate - truth)) / nullif(sum(abs(truth)), 0)
             ELSE sum(size * abs(error)) / nullif(sum(size) FILTER (error IS NOT NULL), 0) END AS weighted_mape,
        CASE WHEN bool_and(is_count AND estimate >= 0 AND truth >= 0) THEN 50 * {gaps} END AS misallocated"""
