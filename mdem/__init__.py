"""Statics, dynamics, fracture and collapse of steel frames with semi-rigid joints.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mdem.errors import AnalysisError, ModelError

if TYPE_CHECKING:
    from mdem.mechanics.laws.own_laws import law
    from mdem.model.builder import ModelBuilder
    from mdem.model.files import load
    from mdem.model.model import Model
    from mdem.results.reader import Results, open
    from mdem.results.stage import StageResults
    from mdem.running import resume, run
    from mdem.study.column_loss.procedure import alternate_path
    from mdem.study.column_loss.verdicts import AlternatePathResults
    from mdem.study.earthquakes.incremental import IdaResults, ida
    from mdem.study.earthquakes.spectra import spectrum
    from mdem.study.resonance.curves import ResonanceResults, resonance
    from mdem.study.sweep import SweepResults, sweep
    from mdem.study.threshold import ThresholdResults, threshold

__version__ = "0.3.0"
__all__ = [
    "AlternatePathResults",
    "AnalysisError",
    "IdaResults",
    "Model",
    "ModelBuilder",
    "ModelError",
    "ResonanceResults",
    "Results",
    "StageResults",
    "SweepResults",
    "ThresholdResults",
    "alternate_path",
    "ida",
    "law",
    "load",
    "open",
    "resonance",
    "resume",
    "run",
    "spectrum",
    "sweep",
    "threshold",
]

# These load on first use, so that `mdem --help` answers at once.
_HOMES = {
    "AlternatePathResults": "study.column_loss.verdicts",
    "IdaResults": "study.earthquakes.incremental",
    "Model": "model.model",
    "ModelBuilder": "model.builder",
    "ResonanceResults": "study.resonance.curves",
    "Results": "results.reader",
    "StageResults": "results.stage",
    "SweepResults": "study.sweep",
    "ThresholdResults": "study.threshold",
    "alternate_path": "study.column_loss.procedure",
    "ida": "study.earthquakes.incremental",
    "law": "mechanics.laws.own_laws",
    "load": "model.files",
    "open": "results.reader",
    "resonance": "study.resonance.curves",
    "resume": "running",
    "run": "running",
    "spectrum": "study.earthquakes.spectra",
    "sweep": "study.sweep",
    "threshold": "study.threshold",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mdem' has no attribute {name!r}")
        return getattr(import_module(f"mdem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
