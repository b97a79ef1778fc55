"""The SQL that creates a warehouse, and the warehouse's format version."""

from .migrations import MIGRATIONS, create_table
from .output_tables import FINDINGS, RELEASE_TABLES

FORMAT_VERSION = max(MIGRATIONS) + 1

LATEST = "release = (SELECT max(release) FROM releases WHERE status = 'published')"
"""The SQL condition for rows of the latest published release."""


def identifier(name: str) -> str:
    """Quotes any text as an SQL name."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Quotes any text as an SQL string, for statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


RELEASE_FINDINGS = (
    "SELECT release, findings.* EXCLUDE (run) FROM findings JOIN runs USING (run) WHERE release IS NOT NULL"
)

# Publishing a release replaces the three views of estimates, to add a column for each of its categories.
VIEWS = f"""
CREATE OR REPLACE VIEW latest_estimates AS SELECT * FROM estimates WHERE {LATEST};
CREATE OR REPLACE VIEW latest_evaluation AS SELECT * FROM evaluation WHERE {LATEST};
CREATE OR REPLACE VIEW published_estimates AS
    SELECT latest_estimates.*, areas.name AS area_name
    FROM latest_estimates JOIN areas USING (release, level, area) WHERE published;
CREATE OR REPLACE VIEW published_sums AS SELECT *, '' AS summed_over FROM published_estimates WHERE false;
CREATE OR REPLACE VIEW release_findings AS {RELEASE_FINDINGS};
"""

# One transaction, since each would be flushed to the disk.
CREATE = f"""
BEGIN;
CREATE TABLE format (version INTEGER NOT NULL);
INSERT INTO format VALUES ({FORMAT_VERSION});

CREATE SCHEMA extracts;
CREATE SCHEMA latest_extracts;
CREATE TABLE vintages (
    vintage INTEGER, source VARCHAR, ingested_at TIMESTAMP, level VARCHAR, row_count BIGINT,
    recipe VARCHAR, content VARCHAR, extract_table VARCHAR, notes VARCHAR);
CREATE TABLE vintage_files (
    vintage INTEGER, file VARCHAR, origin VARCHAR, sha256 VARCHAR, bytes BIGINT, ends_in_line_break BOOLEAN);

CREATE TABLE runs (run INTEGER, finished_at TIMESTAMP, outcome VARCHAR, release INTEGER, simulated BOOLEAN);
{create_table(FINDINGS)}

CREATE TABLE releases (
    release INTEGER, created_at TIMESTAMP, through_year INTEGER, fingerprint VARCHAR,
    study_text VARCHAR, manifest VARCHAR, status VARCHAR, name VARCHAR);
CREATE TABLE release_vintages (release INTEGER, source VARCHAR, vintage INTEGER);
{" ".join(map(create_table, RELEASE_TABLES.values()))}

CREATE TABLE reviews (
    step INTEGER, release INTEGER, action VARCHAR, done_at TIMESTAMP, done_by VARCHAR, reason VARCHAR);
CREATE TABLE accepted_warnings (release INTEGER, warning VARCHAR, kind VARCHAR, place VARCHAR, message VARCHAR);
CREATE TABLE equivalents (release INTEGER, fingerprint VARCHAR, through_year INTEGER);
CREATE TABLE awaited_years (year INTEGER, asked_at TIMESTAMP, after_release INTEGER);
{VIEWS}
COMMIT;
"""
