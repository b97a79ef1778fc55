"""Methods that estimate from a survey."""
