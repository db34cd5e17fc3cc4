"""Monte-Carlo runs: what to compute, the run that saves and resumes, and its result."""

from .fingerprint import digest, plain
from .loading import load_sweep
from .result import SweepResult
from .run import sweep
from .workers import run_tasks

__all__ = ["SweepResult", "digest", "load_sweep", "plain", "run_tasks", "sweep"]
