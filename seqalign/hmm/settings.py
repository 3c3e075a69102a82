"""The toolkit's settings. This module imports no NumPy, so that help appears at once."""

from dataclasses import dataclass

from seqalign.options import check_options, option


@dataclass(frozen=True)
class Pruning:
    """Which states of a trellis column are dropped. The best one always stays; the defaults drop none."""

    threshold: float = option(
        0.0, "drop states with less than this share of a position's mass", metavar="P", minimum=0, maximum=1
    )
    mass: float = option(
        1.0, "keep only the best states that together hold this share", metavar="P", minimum=0, maximum=1
    )
    max_states: int | None = option(None, "keep at most this many states a position", metavar="N", minimum=1)

    def __post_init__(self) -> None:
        check_options(self)


EXACT = Pruning()


@dataclass(frozen=True)
class NewModel:
    """A fully connected model for Baum-Welch to start from, made to suit the data."""

    states: int | None = option(
        None, "number of states (default: those in the dictionary and labels)", metavar="N", minimum=1
    )
    gaussian: bool = option(False, "observations are numbers, or vectors such as 0.5,-1.2")
    start: str | None = option(
        None,
        "random, or counts: each symbol's count is split evenly among its allowed states "
        "(default: counts with a dictionary, else random)",
        choices=("random", "counts"),
    )
    seed: int = option(0, "seed of the random start", metavar="N", minimum=0)

    def __post_init__(self) -> None:
        check_options(self)


@dataclass(frozen=True)
class FitOptions:
    """How long Baum-Welch runs, and how narrow a Gaussian may become."""

    iterations: int = option(50, "most updates to make", metavar="N", minimum=0)
    tolerance: float = option(
        1e-6, "stop once the log-likelihood changes by less than this fraction", metavar="X", minimum=0
    )
    min_variance: float = option(1e-9, "floor under Gaussian variances", metavar="X", minimum=1e-300)

    def __post_init__(self) -> None:
        check_options(self)
