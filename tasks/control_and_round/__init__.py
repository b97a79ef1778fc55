"""The stage `control and round`: from a method's estimates to figures at every level."""
