"""Step 4: checks of totals and overlaps, so that no row is lost or counted twice."""
