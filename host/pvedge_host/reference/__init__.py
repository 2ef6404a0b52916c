"""The double-precision reference: one, two or three diodes. It shares no code with the core."""

from ._fitting import ReferenceFit, fit
from ._model import MODELS, Model, thermal_voltage
from ._validation import Validation, validate

__all__ = ["MODELS", "Model", "ReferenceFit", "Validation", "fit", "thermal_voltage", "validate"]
