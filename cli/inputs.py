"""Commands that help to set a study up."""

COMMANDS = ()
