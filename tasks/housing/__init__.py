"""The housing table: a series' people, dwellings and households in one consistent row."""
