"""Projections of the population, by sex and age or in total. Arrays are area x sex x age."""
