"""Methods that estimate population by sex and age."""
