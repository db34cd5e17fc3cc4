"""Monte-Carlo runs: what to compute, the run that saves and resumes, and its result.

Read ``run`` first. ``planning`` turns its arguments into tasks, ``workers`` runs them in processes, and
``scoring`` solves and judges one task. ``resuming`` decides which stored results still hold, by the
``fingerprint`` of their settings, by the text of the ``user_code``, and by ``repeating`` a few. ``result`` is
what users get. Its tables and plots are in ``showing``, and its files in ``writing`` and ``loading``.
``doubts`` warns of set-ups whose curves would look plausible and be wrong.
"""

from .fingerprint import digest, plain
from .loading import load_sweep
from .result import SweepResult
from .run import sweep
from .workers import checked_jobs, run_tasks
