"""Methods that are made from the results of others."""
