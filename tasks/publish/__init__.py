"""The stage `publish`, which stores a run's figures as a release and writes its files."""
