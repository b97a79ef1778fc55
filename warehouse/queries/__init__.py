"""Reading a release: exports, comparisons, explanations and the report's data."""
