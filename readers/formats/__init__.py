"""Step 2: from bytes to sheets of cells, or to outlines."""
