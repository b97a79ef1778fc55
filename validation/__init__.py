"""Great Expectations suites and checks across sources."""
