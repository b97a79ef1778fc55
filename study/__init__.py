"""The model of a study file, and the types that every package shares: errors, findings, extracts and geography."""
