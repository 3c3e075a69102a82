"""The `hmm` actions that apply a model. Output line N answers input line N."""

import argparse
import json
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from seqalign.cli.arguments import add_options, read_options
from seqalign.cli.console import write_lines
from seqalign.cli.hmm_common import Action, Actions, add_action, add_input, add_output, chunks
from seqalign.errors import DataError, UsageError
from seqalign.hmm.settings import EXACT, Pruning

if TYPE_CHECKING:
    from seqalign.hmm.formats.sequences import Line
    from seqalign.hmm.kernels.model import HMM

log = logging.getLogger(__name__)

# The answer to each of some lines, or None where the model cannot produce the line.
Answers = Callable[["HMM", Sequence["Line"], Pruning], Sequence[str | None]]

_MOST_WARNINGS = 10
_LEAST_POSTERIOR = 5e-7


def add_to(actions: Actions) -> None:
    parser = _add_query(actions, "prob", prob)
    parser.add_argument(
        "--backward", action="store_true", help="use the backward pass; the result is the same"
    )

    parser = _add_query(actions, "decode", decode)
    parser.add_argument("-n", "--n-best", type=int, default=1, metavar="N", help="paths a line (default: 1)")
    parser.add_argument("--tagged", action="store_true", help="print observation/STATE, and no probability")

    _add_query(actions, "posteriors", posteriors)

    parser = add_action(actions, "sample", sample, "seqalign hmm sample model.hmm -n 5 --length 8 --seed 1")
    parser.add_argument("model", metavar="FILE", help="the model")
    parser.add_argument("-n", "--count", type=int, default=1, metavar="N", help="sequences (default: 1)")
    parser.add_argument("--length", type=int, default=50, metavar="N", help="longest sequence (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    parser.add_argument("--tagged", action="store_true", help="print observation/STATE")
    add_output(parser)


def _add_query(actions: Actions, name: str, action: Action) -> argparse.ArgumentParser:
    parser = add_action(actions, name, action, f"seqalign hmm {name} model.hmm -i sequences.txt")
    parser.add_argument("model", metavar="FILE", help="the model")
    add_input(parser, "one sequence a line")
    add_output(parser)
    parser.add_argument(
        "--strict", action="store_true", help="stop at an impossible sequence or unknown symbol"
    )
    add_options(parser, Pruning, "pruning")
    return parser


def prob(arguments: argparse.Namespace) -> None:
    """Print each sequence's probability and its base-10 logarithm."""
    from seqalign.hmm.kernels.inference import log_probabilities

    def answers(model: "HMM", lines: Sequence["Line"], pruning: Pruning) -> list[str | None]:
        found = log_probabilities(model, _observations(lines), pruning, backward=arguments.backward)
        return [_probability(value) if value > -math.inf else None for value in found.tolist()]

    write_lines(arguments.output, _answer_lines(arguments, answers, impossible="0\t-inf"))


def decode(arguments: argparse.Namespace) -> None:
    """Print each sequence's best paths, with their probabilities."""
    from seqalign.hmm.kernels.inference import StatePath, n_best

    def spelled(path: StatePath, line: "Line") -> str:
        if arguments.tagged:
            return _tokens(line.example.observations[line.own], path.states[line.own])
        return f"{' '.join(path.visited)}\t{_probability(path.log_probability)}"

    def answers(model: "HMM", lines: Sequence["Line"], pruning: Pruning) -> list[str | None]:
        found = n_best(model, _observations(lines), arguments.n_best, pruning)
        return [
            "\t".join(spelled(path, line) for path in paths) or None
            for paths, line in zip(found, lines, strict=True)
        ]

    write_lines(arguments.output, _answer_lines(arguments, answers))


def posteriors(arguments: argparse.Namespace) -> None:
    """Print the probability of each state at each observation, as JSON Lines."""
    from seqalign.hmm.kernels import inference

    def answers(model: "HMM", lines: Sequence["Line"], pruning: Pruning) -> list[str | None]:
        def likely(row: Any) -> dict[str, float]:
            return {
                model.states[state]: round(row[state], 6) for state in (row > _LEAST_POSTERIOR).nonzero()[0]
            }

        return [
            None if table is None else json.dumps(list(map(likely, table[line.own])), ensure_ascii=False)
            for table, line in zip(
                inference.posteriors(model, _observations(lines), pruning), lines, strict=True
            )
        ]

    write_lines(arguments.output, _answer_lines(arguments, answers))


def sample(arguments: argparse.Namespace) -> None:
    """Print random sequences from a model."""
    from seqalign.hmm.formats.models import read_hmm
    from seqalign.hmm.kernels import sampling

    model = read_hmm(arguments.model, encoding=arguments.encoding)
    samples = sampling.sample(model, arguments.count, length=arguments.length, seed=arguments.seed)
    lines = (_tokens(drawn.observations, drawn.states if arguments.tagged else None) for drawn in samples)
    write_lines(arguments.output, lines)


def _answer_lines(arguments: argparse.Namespace, answers: Answers, *, impossible: str = "") -> Iterator[str]:
    from seqalign.hmm.formats.models import read_hmm
    from seqalign.hmm.formats.sequences import Notation, read_sequences

    if arguments.model == arguments.input == "-":
        raise UsageError("the model and the sequences cannot both come from stdin; give -i FILE")
    pruning, failures = read_options(Pruning, arguments), 0
    no_path = "no path of the model can produce this sequence" + ("" if pruning == EXACT else " once pruned")
    model = read_hmm(arguments.model, encoding=arguments.encoding)
    lines = read_sequences(arguments.input, Notation.of(model), encoding=arguments.encoding)
    weight = 1 + len(model.states) // 100  # a chunk's posteriors grow with the states
    for chunk in chunks(lines, lambda line: weight * len(line.example.observations), arguments.input):
        faults = [_fault(model, line) for line in chunk]
        usable = [
            line for line, fault in zip(chunk, faults, strict=True) if line.example.observations and not fault
        ]
        found = iter(answers(model, usable, pruning))
        for line, fault in zip(chunk, faults, strict=True):
            answer = None if fault else next(found) if line.example.observations else ""
            if answer is None:
                failures += 1
                if arguments.strict:
                    raise DataError(f"{line.example.place}: {fault or no_path}")
                if failures <= _MOST_WARNINGS:
                    log.warning("%s: %s", line.example.place, fault or no_path)
            yield impossible if answer is None else answer
    if failures > _MOST_WARNINGS:
        log.warning("in all, %d lines are impossible or have an unknown symbol", failures)


def _fault(model: "HMM", line: "Line") -> str | None:
    try:
        model.outputs.encode(line.example.observations)
    except DataError as error:
        return str(error)
    return None


def _observations(lines: Sequence["Line"]) -> list[Sequence[Any]]:
    return [line.example.observations for line in lines]


def _tokens(observations: Sequence[Any], states: Sequence[str] | None) -> str:
    from seqalign.hmm.formats import fields
    from seqalign.hmm.formats.tagged import format_tagged

    words = [word if isinstance(word, str) else fields.format_vector(word) for word in observations]
    return " ".join(map(fields.protect, words)) if states is None else format_tagged(words, states)


def _probability(log_probability: float) -> str:
    """`prob TAB lg_prob`. A probability beyond the range of a float is still written out."""
    lg = log_probability / math.log(10)
    exponent = math.floor(lg)
    probability = f"{10**lg:.10g}" if abs(lg) < 300 else f"{10 ** (lg - exponent):.4g}e{exponent:+d}"
    return f"{probability}\t{lg:z.10f}"
