"""Methods that rake a census table to current margins."""
