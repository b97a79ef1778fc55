"""What is noticed as a file is read: marks that stand for no area, and columns that were not read."""
