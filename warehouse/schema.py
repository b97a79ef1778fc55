"""The warehouse's tables and views, and its format version."""

FORMAT_VERSION = 2

RELEASE_TABLES = {
    "areas": "level VARCHAR, area VARCHAR, name VARCHAR, parent VARCHAR",
    "estimates": """
        series VARCHAR, method VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, category VARCHAR,
        estimate DOUBLE, rounded BIGINT, lower DOUBLE, upper DOUBLE, published BOOLEAN,
        kind VARCHAR, interval_covers VARCHAR, simulated BOOLEAN""",
    "evaluation": """
        series VARCHAR, method VARCHAR, level VARCHAR, year INTEGER, category VARCHAR, subset VARCHAR,
        metric VARCHAR, value DOUBLE, tuned BOOLEAN, simulated BOOLEAN""",
    "comparisons": """
        series VARCHAR, method VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, category VARCHAR,
        estimate DOUBLE, lower DOUBLE, upper DOUBLE, truth DOUBLE, size DOUBLE, subset VARCHAR""",
    "rankings": """
        series VARCHAR, level VARCHAR, year INTEGER, subset VARCHAR, method VARCHAR, rank INTEGER, mape DOUBLE,
        difference DOUBLE, lower DOUBLE, upper DOUBLE, verdict VARCHAR, tuned BOOLEAN""",
    "diagnostics": "series VARCHAR, method VARCHAR, year INTEGER, name VARCHAR, term VARCHAR, value DOUBLE",
    "cells": """
        series VARCHAR, method VARCHAR, area VARCHAR, year INTEGER, category VARCHAR, groups VARCHAR[],
        estimate DOUBLE, kind VARCHAR, simulated BOOLEAN""",
    "accounts": """
        series VARCHAR, method VARCHAR, area VARCHAR, year INTEGER, category VARCHAR, opening DOUBLE, births DOUBLE,
        ageing DOUBLE, deaths DOUBLE, migration DOUBLE, adjustment DOUBLE, closing DOUBLE, simulated BOOLEAN""",
    "components": """
        series VARCHAR, method VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, part VARCHAR, value DOUBLE,
        rounded BIGINT, simulated BOOLEAN""",
    "census": "series VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, category VARCHAR, value DOUBLE",
    "decisions": """
        series VARCHAR, level VARCHAR, area VARCHAR, year INTEGER, action VARCHAR, value DOUBLE, other_area VARCHAR,
        reason VARCHAR""",
}
"""The tables that a release adds rows to. Each also has `release` as its first column."""


def _release_tables(*names: str) -> str:
    return " ".join(f"CREATE TABLE {name} (release INTEGER, {RELEASE_TABLES[name]});" for name in names)


_REVIEW_TABLES = """
CREATE TABLE reviews (
    step INTEGER, release INTEGER, action VARCHAR, done_at TIMESTAMP, done_by VARCHAR, reason VARCHAR);
CREATE TABLE accepted_warnings (release INTEGER, warning VARCHAR, kind VARCHAR, place VARCHAR, message VARCHAR);
CREATE TABLE equivalents (release INTEGER, fingerprint VARCHAR, through_year INTEGER);
CREATE TABLE awaited_years (year INTEGER, asked_at TIMESTAMP, after_release INTEGER);
"""

LATEST = "release = (SELECT max(release) FROM releases WHERE status = 'published')"

# Each release makes the views of estimates anew, for the categories that it has.
_VIEWS = f"""
CREATE OR REPLACE VIEW latest_estimates AS SELECT * FROM estimates WHERE {LATEST};
CREATE OR REPLACE VIEW latest_evaluation AS SELECT * FROM evaluation WHERE {LATEST};
CREATE OR REPLACE VIEW published_estimates AS
    SELECT latest_estimates.*, areas.name AS area_name
    FROM latest_estimates JOIN areas USING (release, level, area) WHERE published;
CREATE OR REPLACE VIEW published_sums AS SELECT *, '' AS summed_over FROM published_estimates WHERE false;
CREATE OR REPLACE VIEW release_findings AS
    SELECT release, findings.* EXCLUDE (run) FROM findings JOIN runs USING (run) WHERE release IS NOT NULL;
"""

CREATE = f"""
CREATE TABLE format (version INTEGER NOT NULL);
INSERT INTO format VALUES ({FORMAT_VERSION});

CREATE SCHEMA extracts;
CREATE SCHEMA latest_extracts;
CREATE TABLE vintages (
    vintage INTEGER, source VARCHAR, ingested_at TIMESTAMP, level VARCHAR, row_count BIGINT,
    recipe VARCHAR, content VARCHAR, extract_table VARCHAR, notes VARCHAR);
CREATE TABLE vintage_files (vintage INTEGER, file VARCHAR, origin VARCHAR, sha256 VARCHAR, bytes BIGINT);

CREATE TABLE runs (run INTEGER, finished_at TIMESTAMP, outcome VARCHAR, release INTEGER, simulated BOOLEAN);
CREATE TABLE findings (
    run INTEGER, severity VARCHAR, kind VARCHAR, message VARCHAR, source VARCHAR, file VARCHAR, line BIGINT,
    area VARCHAR, year INTEGER, measure VARCHAR, value VARCHAR, series VARCHAR, method VARCHAR, area_name VARCHAR);

CREATE TABLE releases (
    release INTEGER, created_at TIMESTAMP, through_year INTEGER, fingerprint VARCHAR,
    study_text VARCHAR, manifest VARCHAR, status VARCHAR, name VARCHAR);
CREATE TABLE release_vintages (release INTEGER, source VARCHAR, vintage INTEGER);
{_release_tables(*RELEASE_TABLES)}
{_REVIEW_TABLES}
{_VIEWS}
"""

MIGRATIONS: dict[int, str] = {
    1: f"""
        ALTER TABLE runs ADD COLUMN simulated BOOLEAN;
        ALTER TABLE findings ADD COLUMN area_name VARCHAR;
        ALTER TABLE releases ADD COLUMN status VARCHAR;
        ALTER TABLE releases ADD COLUMN name VARCHAR;
        UPDATE releases SET status = 'published';
        {_release_tables("accounts", "components", "census", "decisions")}
        {_REVIEW_TABLES}
        INSERT INTO reviews SELECT release, release, 'published', created_at, NULL, NULL FROM releases;
        {_VIEWS}"""
}
"""SQL that takes a warehouse from the format version of its key to the next."""


def columns_of(table: str) -> list[str]:
    """The columns of a release table, without `release`."""
    return [column.split()[0] for column in RELEASE_TABLES[table].split(",")]


def identifier(name: str) -> str:
    """Any text as an SQL name."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Any text as an SQL string, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
