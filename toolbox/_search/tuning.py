"""Every number that steers the search, with its reason, and the mechanisms that can be switched off.

The numbers were chosen on the random problems of ``validation/stress.py``. Its flag ``--without NAME``
switches one mechanism off, which measures what that mechanism is worth.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# Each mechanism, and what goes wrong without it. Each has a test in tests/search/test_mechanisms.py.
MECHANISMS = {
    "attempts": "a single attempt often ends in a poor local optimum at a high SNR",
    "screening": "one set of random precoders for each start misses the best choice of streams",
    "continuation": "at a high SNR the steps are short, so starts are ranked before they have moved",
    "uneven_starts": "optima in which some streams or base stations are off are missed",
    "pruning": "large networks spend their time on paths that are too weak to matter",
    "related_objective": "tight minimum rates and least power lose streams too early",
    "barrier_start": "users and streams stay off although the IRS could null their interference",
    "silenced_start": "a base station that serves no one holds the phases to nulls that no one needs",
    "detour": "a refinement at a high SNR crawls, and reaches max_iter",
    "resuming": "a refinement whose gains are small counts as finished, far from a stationary point",
    "later_dives": "discrete states stay near the first rounding",
    "beam_search": "discrete states do not keep the nulls that continuous phases have",
}


@dataclass
class Tuning:
    """The one instance is ``TUNING``. Only tests and ``validation/stress.py`` change it."""

    switched_off: frozenset[str] = frozenset()

    # The SNR at which the search works

    lowest_snr_db: float = 4  # below it, designs give up streams that the true power could carry
    constrained_snr_db: float = 22  # the highest for screening under constraints, whose multipliers are slow
    single_precision_db: float = 60  # up to it, rates in single precision have four correct digits
    target_over_snr_db: float = 5  # the SINR of a minimum rate binds more tightly than the same SNR does
    step_db: float = 8  # the most by which a continuation raises the SNR at once. More loses the nulls
    near_db: float = 5  # a reduction so small that designs need not settle before it is undone

    # The number of attempts

    easy_snr_db: float = 15  # up to it, local optima are few
    easy_attempts: float = 0.8  # the part of one attempt that then comes within 0.3% of a long run
    most_attempts: int = 11  # with which hard problems take ten times as long as easy ones
    constrained_attempts: tuple[int, int] = (2, 4)  # fewest and most. Each costs three unconstrained ones
    affordable: float = 4e5  # products in one iteration of all attempts. Large networks have few poor optima
    # With fewer products than this in an iteration, a thread is slower to wake than to work.
    worth_threads: float = 5e4

    # One attempt

    rounds: int = 3  # of fresh precoders on the latest phases
    most_rounds: int = 8  # for a large IRS, whose phases need longer to settle
    constrained_rounds: int = 4  # further rounds under constraints. More rounds gained more than longer ones
    screening: int = 25  # iterations of one round. More gained less than more attempts
    settling: int = 45  # iterations after the last round, at the same SNR
    step: int = 20  # iterations at each SNR of the continuation
    # One attempt after another scales its penalty by these, since no value suits all constraints.
    penalty_scales: tuple[int, ...] = (1, 4, 2)
    stream_spread_db: float = 40  # between the streams of an uneven start, so that the weakest is nearly off
    quiet_share: float = 0.15  # of the base stations in uneven starts, so that most starts have at most one
    first_slack: float = 0.1  # a start uses 99% of the power, since a slack of 0 would stay 0

    # Pruning

    weak_path: float = 0.15  # the share of a user's amplitude that a whole IRS of such elements could add
    most_paths_left: float = 0.7  # if more are strong, pruning saves too little
    large_network: float = 5e5  # products in the effective channel. A smaller network may lose rate

    # Starts from related problems

    adapting: int = 500  # iterations in which their designs adapt. At a high SNR, fewer rank them wrongly
    ample_power: float = 10  # times the least power so far, at which a related objective is optimised
    switched_off_share: float = 0.03  # of the mean rate, below which a user or a cell counts as not served
    weak_cell: float = 0.01  # of the best user's gain. An idle cell that is weaker is not worth reviving
    switched_off_power: float = 1e-4  # of a user's strongest stream, below which another one counts as off
    barrier: float = 0.3  # the weight of the streams' logarithms. More keeps streams that cannot be nulled
    barrier_effort: float = 0.5  # as a share of the search's. Under the barrier, most starts end alike
    barrier_power: float = 100  # times the least power so far, at which every stream is worth having
    freedom_for_nulls: float = 0.5  # unknowns for each null, below which more streams do not pay
    tight_freedom: float = 2  # the same, below which a second start pays although nothing is switched off
    ample_freedom: float = 3  # the same where the antennas alone could serve every user
    adapted: float = 3e-5  # the gain of a round at which designs have adapted

    # Refinement

    single_tol: float = 1e-7  # down to it, single precision ends where double precision does
    single_snr_db: float = 40  # and up to this SNR. Within both, the first call compiles just one kernel
    memory: tuple[int, int] = (4, 8)  # L-BFGS's past steps for several designs, without and with constraints
    single_memory: int = 128  # for one design. Beyond these, reading them costs more time than they save
    round_length: int = 15  # iterations between two updates of the multipliers
    together: tuple[int, int] = (3, 30)  # fewest and most rounds in which candidates are refined side by side
    clear: float = 3e-3  # the error in the constraints, and the gain, below which the best seldom changes
    patience: int = 12  # rounds at rest below the minimum rates, after which those count as out of reach
    at_rest: float = 1e-3  # the share of a minimum rate that must be missing for that
    slow: int = 51  # iterations before the detour. The paper's scenarios mostly rest before
    slow_constrained: int = 900  # the same under constraints, where the multipliers take longer
    detour_depth: float = 0.65  # the share of the way to the lowest SNR. A deeper detour loses streams
    least_depth_db: float = 8  # a shallower detour does not make the steps much longer
    later_depth_db: float = 10  # of further detours, which is shallow enough to keep every stream
    slow_again: int = 300  # iterations before the second detour. Each later one waits twice as long
    detour_looseness: float = 10  # the factor on tol in a detour, whose designs are only starts
    detour_iterations: int = 800  # at each of its SNRs, which bounds its cost
    # Iterations of each resumption. Short ones settle into a narrow valley, and long ones move along it.
    resumptions: tuple[int, ...] = (10, 30, 10, 300, 10, 30, 10)

    # Discrete states

    still_free: tuple[float, ...] = (0.7, 0.5, 0.35, 0.23, 0.14, 0.07, 0.0)  # after each step of a dive
    refit: int = 12  # iterations after each step, which restore most of what it cost
    released: float = 0.4  # the share of the elements that a later dive frees. Fewer return to their states
    perturbation: float = 0.5  # radians by which a freed element leaves its state, where its slope may be 0
    scatter: float = 0.3  # the blur on distances, so that designs are fixed in different orders
    parents: int = 4  # the best designs, from which later dives set out
    dive_penalty_scale: float = 4  # a mild penalty lets a pattern that misses the minimum rates pass
    dive_snr_db: float = 25  # above it, a short refit no longer restores the nulls
    dives: tuple[int, int] = (4, 12)  # without and with constraints, whose nulls few patterns keep
    refit_effort: float = 1 / 3  # of the search for the precoders at the states, which starts from good ones
    beam_width: int = 512  # patterns kept at each element. The gain grows only with its logarithm
    beam_work: float = 3e7  # products in one beam search, which narrows the beam on a large IRS
    beam_designs: int = 8  # the best, around which it searches. One leaves twice the shortfall
    beam_gain: float = 1e-4  # the share of the merit that a round must gain. Less comes from the refit alone
    beam_rounds: int = 6  # the most. Few gain after the third

    def uses(self, mechanism: str) -> bool:
        """Return whether this one of ``MECHANISMS`` is switched on."""
        return mechanism not in self.switched_off


TUNING = Tuning()


@contextmanager
def without(*mechanisms: str) -> Iterator[None]:
    """Switch these mechanisms off in this process."""
    if unknown := set(mechanisms) - set(MECHANISMS):
        raise ValueError(
            f"The search has no mechanism {min(unknown)!r}. Choose from {', '.join(MECHANISMS)}."
        )
    before = TUNING.switched_off
    TUNING.switched_off = before | set(mechanisms)
    try:
        yield
    finally:
        TUNING.switched_off = before
