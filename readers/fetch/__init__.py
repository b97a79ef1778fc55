"""Step 1: from a path, a URL or a query to the bytes of a file."""
