"""The keys that say where a table is and how to read it."""

import codecs
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..errors import listed, suggestion
from ..system.secrets import credentials, has_variable, literal_secrets, redacted
from .presets import PRESETS
from .strict import Strict


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_texts(value: Any) -> Any:
    return [str(item) if type(item) is int else item for item in _as_list(value)]


def _as_tables(value: Any) -> Any:
    return [{"path": item} if isinstance(item, str) else item for item in _as_list(value)]


Texts = Annotated[list[str], BeforeValidator(_as_texts)]
"""One text or a list of them. A whole number is converted to text."""
VINTAGE_FIELD = re.compile(r"(?<!\$)\{vintage}")
_Width = Annotated[int, Field(gt=0)]


def names_vintage(table: Any) -> bool:
    """Whether a table, as it is written, has `{vintage}` in its `url` or `path`."""
    return isinstance(table, dict) and bool(VINTAGE_FIELD.search(f"{table.get('url')} {table.get('path')}"))


def with_vintage(table: Any, study: dict[str, Any]) -> Any:
    """Gives the study's vintage to a table that has a use for one, and none of its own. Both are as written."""
    return {"vintage": study["vintage"]} | table if "vintage" in study and names_vintage(table) else table


class TableFile(Strict):
    """How any table is found and read, a crosswalk included."""

    path: Texts = []
    """The file or files, relative to the data folder. `*` matches any text, and `{year}` takes the year from a name."""
    url: Texts = []
    """The URLs to download the files from, unless the data folder holds them: HTTP, or any fsspec file system."""
    headers: dict[str, str] = {}
    """HTTP headers to send with a download. Here and in every URL, `${NAME}` comes from the environment."""
    storage_options: dict[str, Any] = {}
    """The options of an fsspec file system, such as its access keys."""
    database: str | None = None
    """The SQLAlchemy URL of a database to query."""
    query: str | None = None
    """The SQL that gives the table, from `database` or from the DuckDB or SQLite file in `path`."""
    sha256: Texts = []
    """The SHA-256 hash that each file must have."""
    preset: str | None = None
    """A predefined set of these options for one publisher's layout. Options given here are added to it."""
    reader: str | None = None
    """The name of a function in the study's `plugins` that takes the file and returns a pandas DataFrame. The other
    options then apply to that."""
    member: Texts = []
    """The file or files to read from a zip archive."""
    sheet: Texts = []
    """The sheet or sheets to read from a workbook."""
    encoding: str | None = None
    """The text encoding, such as "cp1250"."""
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    """The character between cells."""
    widths: list[_Width] | dict[str, _Width] = []
    """For fixed-width text, the width of every column in order: a list, or a table of names and widths."""
    codebook: str | None = None
    """For a fixed-width extract from IPUMS, its DDI codebook: the .xml file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then separates thousands."""
    header: Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(_as_list)] = []
    """The line or lines that name the columns; 0 if there is none."""
    fill_down: Texts = []
    """Columns in which an empty cell means the same as the cell above."""
    split: dict[str, Texts] = {}
    """Columns to split into several, each with a pattern such as "{county_name}, {state_name}"."""
    columns: dict[str, Texts] = {}
    """New column names, each with a column of the file ("POP"), a join ("{STATE:2}{COUNTY:3}") or a slice
    ("{code[:2]}"). Given a list, the first that the file has is used; for a label, the first that is filled in each
    row."""
    constants: dict[str, Annotated[str, BeforeValidator(lambda value: _as_texts(value)[0])]] = {}
    """New columns that hold one label in every row."""
    keep: dict[str, Texts] = {}
    """Columns, each with the labels to keep. A row is kept only if it matches in every column."""
    drop: dict[str, Texts] = {}
    """Columns, each with the labels to leave out. A row is left out if it matches in any column."""
    unpivot: dict[str, Texts] = {}
    """Measures that are spread over columns, each with the pattern of their names, such as "POP{year}"."""
    recode: dict[str, dict[str, Texts]] = {}
    """For a column, each new label with the labels or ranges ("C00..C97") that it replaces."""
    missing: Texts = []
    """The marks of a suppressed or unknown cell."""
    zero: Texts = []
    """The marks that stand for zero."""
    flags: bool = False
    """Whether letters after a value, as in "26.7 b", are flags to be ignored."""
    unsure: Texts = []
    """What `inspect` was unsure of. Each entry is a warning in every run, until you have checked it and removed it."""

    @property
    def named_columns(self) -> list[str]:
        """The columns that are read to filter the rows, or to be split."""
        return [*self.keep, *self.drop, *self.split]

    @property
    def has_written_secret(self) -> bool:
        """Whether a password or key is written literally, instead of as `${NAME}`."""
        return bool(literal_secrets(*self._secret_settings()))

    def redacted(self, message: str) -> str:
        """Removes this table's secrets from a message, whether they are written literally or come from the
        environment."""
        return redacted(message, *self._secret_settings())

    def credentials(self) -> list[str]:
        """Returns the passwords and keys that fetching this table sends to a server."""
        return credentials(*self._secret_settings())

    def _secret_settings(self) -> tuple[list[str], list[dict[str, Any]]]:
        """Returns the URLs and the tables of options that may hold secrets, including those of the crosswalks."""
        tables = [self, *getattr(self, "crosswalk", [])]
        addresses = [address for table in tables for address in [*table.url, table.database or ""]]
        return addresses, [options for table in tables for options in (table.headers, table.storage_options)]

    @field_validator("preset")
    @classmethod
    def _check_preset(cls, name: str) -> str:
        if name not in PRESETS:
            raise ValueError(f'There is no preset "{name}". {suggestion(name, PRESETS)}')
        return name

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not a text encoding. Use a name such as "utf-8" or "cp1250".') from None
        return name

    @field_validator("split", "columns", "unpivot")
    @classmethod
    def _check_patterns(cls, table: dict[str, list[str]]) -> dict[str, list[str]]:
        for name, patterns in table.items():
            if not patterns or any(not text or re.search("[{}]", re.sub("{[^{}]+}", "", text)) for text in patterns):
                raise ValueError(f'The entry for "{name}" is empty or has an unpaired brace. Write each as {{name}}.')
        return table

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if not (self.path or self.url or self.database):
            raise ValueError('This needs a file or a database. Add path = "...", url = "..." or database = "...".')
        if self.database and (self.path or self.url or not self.query):
            raise ValueError('database needs a query, such as "SELECT * FROM births", and takes no path or url.')
        if self.query and (self.url or self.sha256):
            raise ValueError("query runs on a database or on a local file, and takes no url or sha256.")
        if (self.headers or self.storage_options) and not self.url:
            raise ValueError("headers and storage_options apply to a url. Add one, or remove them.")
        opening = ("query", "member", "sheet", "encoding", "separator", "widths", "codebook", "header")
        if self.reader and (unused := [key for key in opening if getattr(self, key)]):
            raise ValueError(f"reader opens the file itself, so {listed(unused)} would have no effect. Remove that.")
        if self.widths and self.codebook:
            raise ValueError("widths and codebook both give the columns. Remove one.")
        if any("://" in text for text in self.path):
            raise ValueError("path names a local file. Give a URL as url.")
        if any(not text.strip() or "\0" in text for text in self.path):
            raise ValueError("path is empty or is not a file name. Name a file.")
        for url in self.url:
            if not re.match(r"(?!https?:///)[a-z][\w+]*(://|::)\S", url, re.IGNORECASE) and not has_variable(url):
                raise ValueError("url must start with https://, or with a store such as s3://. For a file, use path.")
        if self.path and self.url and len(self.path) != len(self.url):
            raise ValueError("path and url list different numbers of files. Give one path for each url, or none.")
        if not all(re.fullmatch("[0-9a-fA-F]{64}", digest) for digest in self.sha256):
            raise ValueError("sha256 must be 64 hexadecimal digits. Copy it from the output of sha256sum.")
        if self.separator and (self.separator in '"\r\n\0' or not self.separator.isascii()):
            raise ValueError('separator must be one plain character, such as ";" or "\\t".')
        if both := set(self.missing) & set(self.zero):
            raise ValueError(f'"{both.pop()}" is in both missing and zero. Remove it from one.')
        return self


class CrosswalkFile(TableFile):
    """A file that says how a source's areas make up those of the geography."""

    weights_are_counts: bool = False
    """Says that the weights are counts, such as people, where they are small enough to be percentages."""


class Reading(TableFile):
    """The reading options that `[geography]` and every source share."""

    vintage: int | None = Field(default=None, ge=1, le=9_999, strict=True)
    """The year that stands for `{vintage}` in `url` and `path`. Defaults to the study's."""
    may_lag: bool = False
    """Reads the vintage before, with a note, until this one is out. A series whose `base` is from such a file
    [waits for it](inputs.md#vintages)."""
    year: int | None = None
    """The year of every row, for a file with no `year` column."""
    repeats: Literal["sum", "mean", "identical", "last_file"] | None = None
    """What to do with rows that share a key: add them up, average them, keep one of those that are identical, or keep
    that of the file which is listed last."""
    average: Texts = []
    """The measures that are averaged where `repeats = "sum"` adds up the others."""
    count: str | None = None
    """A new measure that counts the rows of each key. List it in `values`."""
    crosswalk: Annotated[list[CrosswalkFile], BeforeValidator(_as_tables)] = []
    """Files with the columns from, to and weight, which convert the source's areas to the geography's; or the built-in
    "us-counties"."""
    unknown_areas: Literal["refuse", "drop"] = "refuse"
    """What to do with rows for areas that are not in the geography."""

    def of_vintage(self, year: int | None) -> Self:
        """Returns these options for the files of one vintage and no other."""
        if year is None:
            return self
        files = {key: [VINTAGE_FIELD.sub(str(year), text) for text in getattr(self, key)] for key in ("url", "path")}
        return self.model_copy(update=files | {"vintage": None, "may_lag": False})

    @model_validator(mode="after")
    def _check_vintage(self) -> Self:
        if self.vintage is None and (self.may_lag or any(map(VINTAGE_FIELD.search, self.url))):
            raise ValueError(
                "{vintage} and may_lag need a year. Put {vintage} in url or path, and a line such as vintage = 2025 "
                "at the top of the study."
            )
        if self.vintage is not None and not any(map(VINTAGE_FIELD.search, [*self.url, *self.path])):
            raise ValueError("vintage has no effect here. Put {vintage} in url or path, or remove it.")
        if self.may_lag and self.sha256:
            raise ValueError("sha256 fixes one file, and may_lag allows either of two. Remove one.")
        return self
