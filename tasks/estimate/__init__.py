"""The stage `estimate`: ordering the methods, dividing them into jobs and running them."""
