"""The stage `publish`: a release."""
