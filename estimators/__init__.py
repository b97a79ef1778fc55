"""The mathematics: arrays and frames in, result objects out. No function changes its arguments."""

from . import registers, surveys, tables
from .controls import control_factors
from .errors import EstimationError
from .registers import *  # noqa: F403
from .rounding import controlled_round
from .scoring import score
from .surveys import *  # noqa: F403
from .tables import *  # noqa: F403

__all__ = ["EstimationError", "control_factors", "controlled_round", "score"]
__all__ += registers.__all__
__all__ += surveys.__all__
__all__ += tables.__all__
