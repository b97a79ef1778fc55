"""The stages of a run, and the Prefect tasks that carry them out."""
