"""The stage `announce`: events and artifacts for the Prefect UI."""
