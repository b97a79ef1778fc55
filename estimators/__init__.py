"""The mathematics: arrays and frames in, result objects out. No function changes its arguments."""

from .errors import EstimationError as EstimationError
from .registers import *  # noqa: F403
from .surveys import *  # noqa: F403
from .tables import *  # noqa: F403
