"""The keys that describe a survey's design."""

from .strict import Strict


class SurveyDesign(Strict):
    weight: str | None = None
    """The column of sampling weights. A source that has one is microdata."""

    @property
    def is_microdata(self) -> bool:
        return self.weight is not None

    def design_labels(self) -> list[str]:
        """The design's columns that are read as text."""
        return []

    def design_numbers(self, header: list[str]) -> list[str]:
        """The design's columns that are read as numbers, given the file's column names."""
        return [self.weight] if self.weight else []
