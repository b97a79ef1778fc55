"""Comparing the published figures with outside series. It is part of the stage `evaluate`."""
