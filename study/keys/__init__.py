"""The keys of a study file, as pydantic models."""
