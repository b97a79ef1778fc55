"""The keys of the geography and the sources."""
