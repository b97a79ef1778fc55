"""The study file, shared errors, templates and the simulated demo."""
