"""Methods that carry the census forward with registers."""
