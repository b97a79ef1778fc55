"""What differs between two releases, or between a release and its replay."""
