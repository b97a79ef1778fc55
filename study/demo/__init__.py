"""A simulated country."""
