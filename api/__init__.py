"""The Python interface, which the package `postcensal` offers at its top level."""
