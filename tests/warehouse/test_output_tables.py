"""The declarations of the output tables agree with the manual and with what is stored and exported."""

from dataclasses import fields

import pytest

from postcensal.study.errors import Finding
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.output_tables import ALL_TABLES, ESTIMATES, FINDINGS, PUBLICATION, RELEASE_TABLES
from postcensal.warehouse.queries.exports.export import Selection
from postcensal.warehouse.queries.publication import publication_sql
from postcensal.warehouse.releases.release_lookup import find_release
from postcensal.warehouse.stored_wording import EstimateBasis, EstimateKind, no_interval_text, read_kind


def test_the_findings_table_has_the_fields_of_a_finding():
    assert FINDINGS.column_names == [field.name for field in fields(Finding)]


@pytest.mark.parametrize("name", ALL_TABLES)
def test_an_export_starts_with_the_declared_columns(demo, name):
    with read_warehouse(demo.out) as warehouse:
        exported = warehouse.connection.sql(Selection(name, find_release(warehouse)).sql()).columns
    declared = ["release", *ALL_TABLES[name].column_names]
    assert [column for column in exported if column in declared] == [each for each in declared if each != "groups"]


def test_the_publication_query_gives_no_column_that_is_not_declared(demo):
    with read_warehouse(demo.out) as warehouse:
        query = publication_sql(1, list(find_release(warehouse).outlines.values()), None)
        assert set(warehouse.connection.sql(query).columns) == {"release", *PUBLICATION.column_names}


@pytest.mark.parametrize("name", sorted(RELEASE_TABLES.keys() - {"diagnostics", "decisions"}))
def test_the_keys_identify_a_row(demo, name):
    assert not demo.table(name)[RELEASE_TABLES[name].keys].astype(str).duplicated().any()


def test_the_stored_words_are_those_of_earlier_releases():
    assert read_kind("forecast; sampled; rare") == EstimateKind(EstimateBasis.FORECAST, "sampled; rare")
    assert not read_kind("postcensal; forecast of a parent").is_forecast
    assert [str(EstimateKind(basis)) for basis in EstimateBasis] == ["postcensal", "intercensal", "forecast", "current"]
    [covers] = (column for column in ESTIMATES.columns if column.name == "interval_covers")
    assert covers.when_summed == f"'{no_interval_text('intervals cannot be added up')}'"
