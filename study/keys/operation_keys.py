"""The keys that say when and where a study runs, and how its releases are published."""

from typing import Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, field_validator, model_validator

from ..errors import suggestion
from .office_keys import Office
from .strict import Strict

Occasion = Literal["held", "published", "withdrawn", "failed", "late", "server lost", "warned"]


class Schedule(Strict):
    """When `postcensal serve` starts runs."""

    cron: str = "0 6 1 3 *"
    """When the yearly run starts: minute, hour, day, month, weekday. With "", it starts only when asked."""
    revision_cron: str = "0 5 * * *"
    """When the revision check starts. With "", it starts only when asked."""
    timezone: str = "UTC"
    """The time zone of both schedules, such as "America/Chicago"."""
    years_behind: int | None = Field(default=None, ge=0, le=100)
    """How many years the estimates lag the yearly run: with 1, the run of 2031 estimates through 2030. By default it
    estimates as far as the data go."""

    @field_validator("cron", "revision_cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        # A sixth part is the second.
        if cron and len(cron.split()) not in (5, 6):
            raise ValueError(
                f'"{cron}" does not have five parts: minute, hour, day, month, weekday. '
                'For 06:00 on 1 March, write "0 6 1 3 *".'
            )
        return cron

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f'"{name}" is not a time zone. {suggestion(name, sorted(available_timezones()))}'
            ) from None
        return name


class Runner(Strict):
    """Where the estimator tasks run."""

    use: Literal["local", "dask"] = "local"
    """With "local", the tasks run one after another in the run's own process. "dask" needs the `dask` extra."""
    address: str | None = Field(default=None, min_length=1)
    """The scheduler of a Dask cluster. Without it, a cluster is started on this machine for the run."""
    workers: int | None = Field(default=None, ge=1)
    """The number of processes in a cluster that is started for the run. By default, one for each core that has work."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.use != "dask" and (self.address or self.workers):
            raise ValueError('address and workers are for Dask. Add use = "dask", or remove them.')
        if self.address and self.workers:
            raise ValueError("The cluster at address has its own workers. Remove one of the two keys.")
        return self


class Notify(Strict):
    """An address that is told what runs and reviews do."""

    url: str = Field(min_length=1, repr=False)
    """Any address that Apprise knows, for e-mail, Teams, Slack, a webhook and more. It is a secret, so write
    "${NAME}" to take it from the environment."""
    on: list[Occasion] = Field(
        default=["held", "published", "withdrawn", "failed", "late", "server lost"], min_length=1
    )
    """What it is told of. "warned" adds every run that has a warning but makes no release."""

    @field_validator("on", mode="before")
    @classmethod
    def _check_occasions(cls, occasions: Any) -> Any:
        for each in occasions if isinstance(occasions, list) else ():
            if each not in get_args(Occasion):
                raise ValueError(f'"{each}" is not allowed here. {suggestion(str(each), get_args(Occasion))}')
        return occasions


class ReleaseOptions(Strict):
    """What each new release is called, and what its folder holds."""

    name: str | None = None
    """The name of each new release, such as "Vintage {year}", where `{year}` is its last year."""
    format: Literal["csv", "parquet"] = "csv"
    """The format of the estimates and the evaluation in a release's folder. Parquet has the same columns and is far
    smaller. Without this key, a release of more rows than a spreadsheet opens has a note that recommends it."""
    published_only: bool = False
    """Whether the estimates and the evaluation in the folder hold only each series' published method. The warehouse
    keeps every method."""
    data_docs: bool = False
    """Also writes Great Expectations' Data Docs into the folder, as pages that work offline."""

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if fault := release_name_error(name.replace("{year}", "2000")):
            raise ValueError(fault)
        return name


def release_name_error(name: str) -> str | None:
    """Returns why a release cannot have this name, or None. A name must not look like a release's number."""
    if not name.strip() or name.strip().removeprefix("-").isdecimal():
        return 'The name of a release cannot be empty or a bare number. Write, for example, "Vintage 2026".'
    return None


class Operations(Strict):
    """Top-level keys of the study file that change no figure, so that a change to them makes no release."""

    schedule: Schedule = Field(default_factory=Schedule)
    """When `postcensal serve` starts runs."""
    runner: Runner = Field(default_factory=Runner)
    """Where the estimator tasks run."""
    notify: list[Notify] = []
    """Who is told of releases and failures, each in a `[[notify]]` table: see
    [notifications](guides/unattended.md#notifications)."""
    large_revision_percent: float = Field(default=5, gt=0)
    """A release that changes a published estimate by this percentage or more is a large revision, and counts as unusual
    for `review`."""
    review: Literal["never", "unusual", "always"] = "never"
    """Which releases wait as drafts until someone approves them: see [review](guides/review.md#drafts)."""
    release: ReleaseOptions = Field(default_factory=ReleaseOptions)
    """What each new release is called, and what its folder holds."""
    office: Office = Field(default_factory=Office)
    """Who makes the estimates, for the pages that leave the office. It is read from the study file as it is now, so a
    change needs no run."""
    warnings_as_errors: list[str] = []
    """Kinds of warning, such as "implausible jump", that stop the run as errors do."""

    @field_validator("notify", mode="before")
    @classmethod
    def _check_notify(cls, tables: Any) -> Any:
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise ValueError('Write [[notify]], in double brackets, and under it url = "${ALERTS}".')
        return tables
