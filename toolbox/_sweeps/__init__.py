"""Monte-Carlo runs: what to compute, the run that saves and resumes, and its result."""

from .planning import one_thread
from .result import SweepResult, load_sweep
from .run import sweep

__all__ = ["SweepResult", "load_sweep", "one_thread", "sweep"]
