"""The SQL that takes a warehouse from each format to the next."""

from collections.abc import Iterable

from .output_tables import ALL_TABLES, OutputColumn, OutputTable

_FROZEN_STEPS = {
    1: """
        ALTER TABLE runs ADD COLUMN simulated BOOLEAN;
        ALTER TABLE findings ADD COLUMN area_name VARCHAR;
        ALTER TABLE releases ADD COLUMN status VARCHAR;
        ALTER TABLE releases ADD COLUMN name VARCHAR;
        UPDATE releases SET status = 'published';

        CREATE TABLE accounts (
            release INTEGER, series VARCHAR, method VARCHAR, area VARCHAR, year INTEGER, category VARCHAR,
            opening DOUBLE, births DOUBLE, ageing DOUBLE, deaths DOUBLE, migration DOUBLE, adjustment DOUBLE,
            closing DOUBLE, simulated BOOLEAN);
        CREATE TABLE components (
            release INTEGER, series VARCHAR, method VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, part VARCHAR,
            value DOUBLE, rounded BIGINT, simulated BOOLEAN);
        CREATE TABLE census (
            release INTEGER, series VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, category VARCHAR, value DOUBLE);
        CREATE TABLE decisions (
            release INTEGER, series VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, action VARCHAR, value DOUBLE,
            other_area VARCHAR, reason VARCHAR);

        CREATE TABLE reviews (
            step INTEGER, release INTEGER, action VARCHAR, done_at TIMESTAMP, done_by VARCHAR, reason VARCHAR);
        CREATE TABLE accepted_warnings (release INTEGER, warning VARCHAR, kind VARCHAR, place VARCHAR, message VARCHAR);
        CREATE TABLE equivalents (release INTEGER, fingerprint VARCHAR, through_year INTEGER);
        CREATE TABLE awaited_years (year INTEGER, asked_at TIMESTAMP, after_release INTEGER);
        INSERT INTO reviews SELECT release, release, 'published', created_at, NULL, NULL FROM releases;

        CREATE OR REPLACE VIEW latest_estimates AS SELECT * FROM estimates
            WHERE release = (SELECT max(release) FROM releases WHERE status = 'published');
        CREATE OR REPLACE VIEW latest_evaluation AS SELECT * FROM evaluation
            WHERE release = (SELECT max(release) FROM releases WHERE status = 'published');
        CREATE OR REPLACE VIEW published_estimates AS
            SELECT latest_estimates.*, areas.name AS area_name
            FROM latest_estimates JOIN areas USING (release, level, area) WHERE published;
        CREATE OR REPLACE VIEW published_sums AS SELECT *, '' AS summed_over FROM published_estimates WHERE false;
        CREATE OR REPLACE VIEW release_findings AS
            SELECT release, findings.* EXCLUDE (run) FROM findings JOIN runs USING (run) WHERE release IS NOT NULL;
    """,
    2: r"""
        ALTER TABLE vintage_files ADD COLUMN ends_in_line_break BOOLEAN;

        UPDATE areas SET name = area WHERE coalesce(name, '') = '' AND regexp_matches(area, '\pL\pL');
        UPDATE areas SET name = level || ' ' || area FROM releases
            WHERE releases.release = areas.release AND coalesce(areas.name, '') = ''
                AND list_contains(json_extract_string(manifest, '$.groupings[*]'), level);
    """,
}
"""By the format that each starts from. Write a step as literal SQL, and never edit one that has been released."""


def create_table(table: OutputTable, columns: Iterable[OutputColumn] = ()) -> str:
    """By default with all its columns. They follow `release` or `run`, whichever its rows are stored by."""
    declared = ", ".join(f'"{column.name}" {column.type}' for column in columns or table.columns)
    return f"CREATE TABLE {table.name} ({table.storage} INTEGER, {declared});"


def _all_steps() -> dict[int, str]:
    """The frozen steps, followed in each format by the tables and columns that are declared with `added_in_format`."""
    steps = dict(_FROZEN_STEPS)
    for table in ALL_TABLES.values():
        if table.added_in_format and table.storage != "computed":
            start = table.added_in_format - 1
            steps[start] = steps.get(start, "") + create_table(table, table.columns_in_format(start))
        for column in table.columns:
            if column.added_in_format:
                start = column.added_in_format - 1
                steps.setdefault(start, "")
                if table.storage != "computed":
                    steps[start] += f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {column.type};'
    return steps


MIGRATIONS = _all_steps()
"""SQL that takes a warehouse from the format of its key to the next."""
