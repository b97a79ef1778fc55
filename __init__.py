"""Yearly estimates for states, counties and other areas, from a census, registers and surveys.

`estimate` computes a study in memory, `run` makes a release as the command does, and `open_release` reads one. The
mathematics is in `postcensal.estimators`. Importing this package loads none of them until they are used.
"""
