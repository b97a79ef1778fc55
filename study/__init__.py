"""The study file's model, and shared errors."""
