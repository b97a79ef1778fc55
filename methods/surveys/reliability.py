from .fit import Fit
from .sample import Sample


def warn_of_weak_model(sample: Sample, fit: Fit) -> None:
    pass
