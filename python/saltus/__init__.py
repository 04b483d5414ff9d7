"""Bayesian denoising and interpolation of signals that jump.

``denoise(series)`` chooses a model, fits it, and gives the estimate, its band and the events.
"""

from ._answers import Effect, Forecast, Segment, Segments
from ._core import version as __version__
from ._data import Observations
from ._estimators import (
    check_model,
    denoise,
    find_events,
    fit,
    interpolate,
    map,
    mmse,
    penalised,
    sample_paths,
    simulate,
)
from ._events import Event, Events
from ._filter import Filter, Filtered
from ._joint import JointDenoised
from ._laws import (
    Cauchy,
    CompoundPoisson,
    ExponentialJumps,
    Gaussian,
    GaussianJumps,
    Laplace,
    LaplaceJumps,
    Mirrored,
    SizedJumps,
    Stable,
    Sum,
    VarianceGamma,
)
from ._levels import LevelEstimate, Levels
from ._model import Candidate, Fit, JointModel, Model
from ._noises import (
    Binary,
    ContaminatedNoise,
    Converter,
    CorrelatedNoise,
    Counts,
    Digitised,
    GaussianNoise,
    ModalNoise,
    Mode,
    Multiplying,
    StudentNoise,
    Transcribed,
)
from ._one_model import DenoisedTraces
from ._operators import Derivative, Poles, bessel
from ._parts import (
    Cycle,
    Drift,
    Fluctuation,
    Harmonic,
    Intervention,
    LowPass,
    Process,
    Regressor,
    Response,
    Season,
    Transient,
    cycle,
    drift,
    regressor,
    season,
)
from ._penalties import Logarithmic, Quadratic, Regulariser, TotalVariation
from ._posteriors import Accuracy, Denoised, Posterior
from ._reader import Recording, read
from ._remarks import SaltusWarning
from ._results import PointEstimate, SamplePaths, Simulation
from ._splines import Spline, interpolating_spline, smoothing_spline
from ._terms import Signal
from ._traces import Traces
from ._watcher import Alert, Watcher

__all__ = [
    "Accuracy",
    "Alert",
    "Binary",
    "Candidate",
    "Cauchy",
    "CompoundPoisson",
    "ContaminatedNoise",
    "Converter",
    "CorrelatedNoise",
    "Counts",
    "Cycle",
    "Denoised",
    "DenoisedTraces",
    "Derivative",
    "Digitised",
    "Drift",
    "Effect",
    "Event",
    "Events",
    "ExponentialJumps",
    "Filter",
    "Filtered",
    "Fit",
    "Fluctuation",
    "Forecast",
    "Gaussian",
    "GaussianJumps",
    "GaussianNoise",
    "Harmonic",
    "Intervention",
    "JointDenoised",
    "JointModel",
    "Laplace",
    "LaplaceJumps",
    "LevelEstimate",
    "Levels",
    "Logarithmic",
    "LowPass",
    "Mirrored",
    "ModalNoise",
    "Mode",
    "Model",
    "Multiplying",
    "Observations",
    "PointEstimate",
    "Poles",
    "Posterior",
    "Process",
    "Quadratic",
    "Recording",
    "Regressor",
    "Regulariser",
    "Response",
    "SaltusWarning",
    "SamplePaths",
    "Season",
    "Segment",
    "Segments",
    "Signal",
    "Simulation",
    "SizedJumps",
    "Spline",
    "Stable",
    "StudentNoise",
    "Sum",
    "TotalVariation",
    "Traces",
    "Transcribed",
    "Transient",
    "VarianceGamma",
    "Watcher",
    "__version__",
    "bessel",
    "check_model",
    "cycle",
    "denoise",
    "drift",
    "find_events",
    "fit",
    "interpolate",
    "interpolating_spline",
    "map",
    "mmse",
    "penalised",
    "read",
    "regressor",
    "sample_paths",
    "season",
    "simulate",
    "smoothing_spline",
]
