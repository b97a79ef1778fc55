"""The stage `estimate`: the methods, in order and in jobs."""
