"""One seed, from its features to its verdict."""

import traceback
import warnings
from dataclasses import dataclass

import postcensal

from .checks import check_study
from .districts import check_districts, overlay_keys, weights_frame
from .exactness import Exactness
from .history import draw_world
from .office import write_study
from .outcome import Outcome, Verdict
from .projections import check_projections
from .records import Records
from .reruns import check_rerun
from .unaccepted import check_unaccepted


@dataclass
class Trial:
    """A world and its study. `without` is the position of a transfer that does not happen."""

    features: object
    without: int | None = None

    def __post_init__(self):
        self.world = draw_world(self.features, self.without)
        self.records = Records(self.features, self.world)
        self.study = write_study(self.features, self.world, self.records)
        self.frames = self.records.frames()
        if self.features.overlay:
            self.study["geography"]["overlays"] = overlay_keys(self.features)
            self.frames["district"] = weights_frame(self.features, self.world)
        self.exactness = Exactness(self.world, self.records, self.study)
        self._results = {}

    def result(self, year=None, **more_series):
        """Several checks start from the same result. A check replaces a frame, and never edits one."""
        key = repr((year, more_series, self.study, {name: id(frame) for name, frame in self.frames.items()}))
        if key not in self._results:  # The frames are kept with it, so that no others get their ids.
            self._results[key] = self._estimate(year, more_series), dict(self.frames)
        return self._results[key][0]

    def _estimate(self, year, more_series):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The study has")
            return postcensal.estimate(
                self.study | {"series": self.study["series"] | more_series}, self.frames, year=year
            )

    def outcome(self, year=None):
        result = self.result(year)
        return Outcome(self.world, self.study, lambda name: result.table(name, series=list(self.study["series"])))


def judge(features):
    """Every study here is valid, so a refusal is a failure, as a crash is."""
    trial, verdict = Trial(features), Verdict()
    try:
        outcome = trial.outcome()
        check_study(trial.exactness, outcome, verdict)
        if features.overlay:
            check_districts(trial, outcome, verdict)
        check_rerun(trial, outcome, verdict)
        if features.projection:
            check_projections(trial, outcome, verdict)
        if features.unaccepted_challenges:
            check_unaccepted(trial, verdict)
    except postcensal.FindingsError as error:
        for each in (each for each in error.findings if each.severity == "error"):
            verdict.fail(f"refusal: {each.kind}", f"{each.place}: {each.message}")
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        verdict.fail(f"{type(error).__name__} in {last.name}", f"{last.filename}:{last.lineno}: {error}")
    return verdict
