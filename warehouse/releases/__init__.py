"""Releases: their numbers, their review and their folders."""
