"""Population by sex and age."""
