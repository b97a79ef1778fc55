"""One account of people: households, group quarters and decisions."""
