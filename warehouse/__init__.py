"""The DuckDB warehouse: extracts, vintages and releases."""
