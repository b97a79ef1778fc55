"""The pages that an office sends out for local review: one for each area, with nothing about any other."""
