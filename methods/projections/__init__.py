"""The methods of a series that `projects` another: its baseline and its scenarios."""
