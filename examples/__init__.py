"""Templates and the simulated demo."""
