"""The keys that say who makes the estimates, and how readers reach them."""

from contextlib import suppress
from datetime import date, datetime
from typing import Any

from pydantic import field_validator

from .strict import Strict


class Office(Strict):
    """The office that makes the estimates."""

    name: str | None = None
    """The office's name, such as "State Demography Office"."""
    contact: str | None = None
    """How readers reach the office: an e-mail address, a telephone number or a postal address. It may have several
    lines."""
    reply_by: date | None = None
    """The last day for replies to a draft, such as 2031-05-15."""

    @field_validator("name", "contact")
    @classmethod
    def _check_text(cls, text: str | None) -> str | None:
        if text is not None and not text.strip():
            raise ValueError("This is empty. Fill it in, or remove the key.")
        return text and text.strip()

    @field_validator("reply_by", mode="before")
    @classmethod
    def _check_date(cls, given: Any) -> Any:
        if isinstance(given, date) and not isinstance(given, datetime):
            return given
        if isinstance(given, str):
            with suppress(ValueError):
                return date.fromisoformat(given)
        raise ValueError(f'"{given}" is not a date. Write year, month and day with no time, such as 2031-05-15.')
