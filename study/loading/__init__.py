"""From the text of a study file to a checked `Study`."""
