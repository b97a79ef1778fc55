"""The figures, charts, maps and records that the report's page is filled with."""
