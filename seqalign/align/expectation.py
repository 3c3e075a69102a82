"""The E-step of every aligner: one shard's expected counts, in both directions."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from seqalign.align.ibm1 import Uniform
from seqalign.align.lattice import Inference, Lattice
from seqalign.align.parameters import Parameters
from seqalign.align.pruning import Pruning
from seqalign.align.shards import LONG_SENTENCE, Batch, Shard
from seqalign.align.table import DIRECTIONS
from seqalign.align.words import Words
from seqalign.arrays import Floats, Ints
from seqalign.em.counts import Counts, SparseCounts, pack_keys

PAIRS = "pairs"

# A long pair has millions of cells. Where it spreads its counts this thin, they would only fill the table.
_LEAST_IN_LONG_PAIRS = 1 / LONG_SENTENCE


def name_of(direction: int, statistic: str) -> str:
    return f"{('forward', 'reverse')[direction]}.{statistic}"


@dataclass(frozen=True)
class Expectation:
    """With `agreement`, both directions count the product of their link posteriors (Liang et al. 2006).

    `model1`, if given, stands in for the parameters' own position models.
    """

    pruning: Pruning
    agreement: bool = False
    model1: Uniform | None = None
    word_sets: bool = False

    def __call__(self, parameters: Parameters, shard: Shard) -> Counts:
        pairs = np.zeros((1 if self.agreement else 2, len(shard.word_pairs[0]) + 1))
        in_long_pairs = np.zeros(pairs.shape)
        by_word = _WordCounts()
        dense: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
        log_likelihood = 0.0
        for batch, lattices in parameters.lattices(shard, np.float32):
            both = [self._infer(parameters, batch, lattices[d], d) for d in DIRECTIONS]
            totals = in_long_pairs if batch.long and self.pruning.threshold else pairs
            _add_links(totals, batch, both[0].posteriors, both[1].posteriors.transpose(1, 0, 2))
            for d, inference in enumerate(both):
                log_likelihood += float(inference.log_likelihoods.sum())
                for statistic, counts in inference.statistics.items():
                    dense[name_of(d, statistic)] = dense[name_of(d, statistic)] + counts
                null = inference.null_posteriors[:, None, :] * self._learns_null
                by_word.add(name_of(d, "null"), shard.words[1 - d], batch.words[1 - d], null)
                if inference.word_statistics is not None:
                    by_word.add(
                        name_of(d, "words"), shard.words[d], batch.words[d], inference.word_statistics
                    )
        if any(batch.long for batch in shard.batches):
            pairs += in_long_pairs * (in_long_pairs >= _LEAST_IN_LONG_PAIRS)
        records = pair_records(shard, pairs[:, :-1].T, self.pruning)
        return Counts(log_likelihood, dict(dense), {PAIRS: records, **by_word.records()})

    @property
    def _learns_null(self) -> bool:
        """Early products are tiny, and a NULL that learned its own counts would outbid them."""
        return not (self.agreement and self.model1)

    def _infer(self, parameters: Parameters, batch: Batch, lattice: Lattice, direction: int) -> Inference:
        if self.model1 is None:
            return parameters.positions[direction].infer(lattice, training=True)
        if self.word_sets:
            return self.model1.infer_word_sets(lattice, batch.words[1 - direction])
        return self.model1.infer(lattice)


def count_cooccurrences(_: None, shard: Shard) -> Counts:
    """How often each source word stands in one pair with each target word."""
    counts = np.zeros(len(shard.word_pairs[0]) + 1)
    for batch in shard.batches:
        np.add.at(counts, batch.cells.ravel(), 1.0)
    return Counts(0.0, sparse={PAIRS: pair_records(shard, counts[:-1, None], Pruning(0.0))})


def pair_records(shard: Shard, counts: Floats, pruning: Pruning) -> SparseCounts:
    """The shard's (e, f, count) records, under the corpus's word ids."""
    source, target = shard.words
    pairs = shard.word_pairs[0].astype(np.intp), shard.word_pairs[1].astype(np.intp)
    rows, kept = pruning.apply(pairs, counts, (len(source), len(target)))
    e, f = pairs[0].take(rows), pairs[1].take(rows)
    order = np.lexsort((_id_ranks(target).take(f), _id_ranks(source).take(e)))
    keys = pack_keys(source.ids.take(e), target.ids.take(f)).take(order)
    return SparseCounts.of(keys, kept.take(order, axis=0))


def _id_ranks(words: Words) -> Ints:
    """Numbers that sort as the words' ids do. Being small, they sort by radix, in linear time."""
    return np.argsort(words.by_id).astype(np.min_scalar_type(len(words)))


def _add_links(totals: Floats, batch: Batch, forward: Floats, reverse: Floats) -> None:
    """Add to one row of totals for each direction, or add the product to a single row."""
    columns = [forward * reverse] if len(totals) == 1 else [forward, reverse]
    for total, posteriors in zip(totals, columns, strict=True):
        np.add.at(total, batch.cells.ravel(), posteriors.astype(np.float64, order="C").ravel())


class _WordCounts:
    """Named tables with one row for each of a shard's words."""

    def __init__(self) -> None:
        self._tables: dict[str, tuple[Words, Floats]] = {}

    def add(self, name: str, words: Words, tokens: Ints, counts: Floats) -> None:
        """`tokens` has shape (position, batch) and `counts` (position, columns, batch)."""
        if name not in self._tables:
            self._tables[name] = words, np.zeros((counts.shape[1], len(words) + 1))
        for total, own in zip(self._tables[name][1], counts.transpose(1, 0, 2), strict=True):
            np.add.at(total, tokens.ravel(), own.astype(np.float64).ravel())

    def records(self) -> dict[str, SparseCounts]:
        return {
            name: SparseCounts.of(pack_keys(words.ids[words.by_id]), totals.T.take(words.by_id, axis=0))
            for name, (words, totals) in self._tables.items()
        }
