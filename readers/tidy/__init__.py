"""Step 3: from a sheet of cells to the tidy rows that a study asks for."""
