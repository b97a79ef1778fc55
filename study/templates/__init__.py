"""The packaged studies that a study file can build on with its key `template`."""
