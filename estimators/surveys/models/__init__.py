"""Area-level and unit-level models."""
