"""The kinds of finding, as data/finding_kinds.toml declares them. A plugin's methods may have kinds of their own."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .errors import Severity
from .findings import NEVER_ACCEPTED


@dataclass(frozen=True)
class FindingKind:
    """What a kind of finding means, and what to do about it."""

    name: str
    topic: str
    severities: list[Severity]
    cause: str
    remedy: str | None = None
    """None if there is nothing to do."""

    @property
    def can_be_accepted(self) -> bool:
        """Whether approving a draft can accept its warnings of this kind."""
        return "warning" in self.severities and self.name not in NEVER_ACCEPTED


@cache
def finding_kinds() -> dict[str, FindingKind]:
    """Returns every kind by its name, in the order of the topics."""
    text = (Path(__file__).parent / "data" / "finding_kinds.toml").read_text(encoding="utf-8")
    return {
        name: FindingKind(name, topic["title"], **keys)
        for topic in tomllib.loads(text)["topics"]
        for name, keys in topic["kinds"].items()
    }
