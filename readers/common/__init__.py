"""What every step of reading shares: cells, sheets, notes, limits and patterns."""
