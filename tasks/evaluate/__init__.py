"""The stage `evaluate`: scores against a benchmark."""
