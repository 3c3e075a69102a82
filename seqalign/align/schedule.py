"""The defaults, which depend on the model and on the size of the corpus but never on its languages."""

from seqalign.align.settings import TrainOptions

_NULL_PROBABILITY = {"ibm1": None, "ibm2": 0.08, "hmm": 0.2, "joint": 0.15}
_SMOOTHING = {"ibm1": "none", "ibm2": "add", "hmm": "add"}
_SMOOTHING_COUNT = {"add": 5e-3, "vb": 1e-2}

# (fewer pairs than, Model 1 iterations, HMM iterations, pruning threshold)
_JOINT_SCHEDULE = (
    (5_000, 5, 5, 1e-6),
    (50_000, 3, 5, 1e-5),
    (float("inf"), 3, 2, 1e-4),
)


def resolve(options: TrainOptions, pairs: int) -> TrainOptions:
    """The options with every default filled in, for a corpus with this many usable pairs."""
    if options.model == "joint":
        ibm1_iterations, iterations, prune = next(row[1:] for row in _JOINT_SCHEDULE if pairs < row[0])
    else:
        ibm1_iterations, iterations, prune = 5, 5, 1e-6
    smoothing = _SMOOTHING.get(options.model)
    options = options.with_defaults(
        iterations=iterations,
        ibm1_iterations=0 if options.init else ibm1_iterations,
        prune=prune,
        null_probability=_NULL_PROBABILITY[options.model] if options.null else 0.0,
        smoothing="add" if options.smoothing_count and smoothing == "none" else smoothing,
        word_jumps=options.model == "joint" and options.jumps == "signed",
    )
    return options.with_defaults(
        smoothing_count=_SMOOTHING_COUNT.get(options.smoothing or ""),
        first_null_probability=options.null_probability,
    )
