"""Great Expectations suites and checks across sources."""

from ..study.system.environment import set_defaults

set_defaults()
