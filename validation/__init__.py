"""Great Expectations suites and checks across sources."""

from ..study.environment import set_defaults

set_defaults()
