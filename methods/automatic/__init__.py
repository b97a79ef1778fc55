"""The method `auto`: its options, the reading of its sources, its intervals, and what it says of itself."""
