"""The declaration of every method."""
