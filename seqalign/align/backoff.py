"""The translation table of the joint model: shared counts that back off to affixes, then to word frequency.

At every level, θ(f|e) = (c(f,e) · share(f) + w · B(f|e)) / (c(e) + w), where B is the next level's estimate
and share(f) is f's part of the tokens of its class. Unrolled, θ is a sum with one term for each level at
which the pair has a count. Few pairs have any, so a shard's θ costs little more than the look-ups.
"""

import numpy as np

from seqalign.align.sparse import SparseTable
from seqalign.align.table import DIRECTIONS, TranslationCounts, row_totals
from seqalign.align.words import WordIndex, Words
from seqalign.arrays import Floats, Ints
from seqalign.em.counts import pack_keys

# Stored models keep only word counts, so these numbers are part of the model format.
AFFIX_LENGTHS = (6, 4, 2, -3)
# Words back off to a mixture of chains: (part of the mixture, levels).
_CHAINS = ((0.75, (1, 2, 3)), (0.25, (4,)))
# How many counts the back-off is worth at each level, starting with whole words.
WEIGHTS = (10.0, 10.0, 10.0, 20.0, 10.0)
# The least count of two words that begin alike.
SPELLING_COUNT = 0.3
_NULL_BACKOFF = 0.1


class BackoffTable:
    def __init__(self, counts: TranslationCounts, indexes: tuple[WordIndex, WordIndex]) -> None:
        self.counts = counts
        self._levels = [counts.pairs]
        source, target = counts.pairs.pairs
        for level in range(1, len(WEIGHTS)):
            keys = pack_keys(indexes[0].classes[level].take(source), indexes[1].classes[level].take(target))
            self._levels.append(SparseTable.summing(keys, counts.pairs.values))
        totals = row_totals((source, target), counts.pairs.values, counts.sizes)
        self._totals = [
            [np.bincount(classes, total[:-1], size + 1) for classes, size in _levels_of(index)]
            for index, total in zip(indexes, totals, strict=True)
        ]
        self.null = _null(counts.null[0], indexes[1]), _null(counts.null[1], indexes[0])

    def probabilities(self, words: tuple[Words, Words], pairs: tuple[Ints, Ints]) -> tuple[Floats, Floats]:
        source, target = pairs
        scales = [self._scales(words[d], d) for d in DIRECTIONS]
        forward = scales[0][-1].take(source) * words[1].unigram.take(target)
        reverse = scales[1][-1].take(target) * words[0].unigram.take(source)

        def add(level: int, found: Ints, counts: Floats | float) -> None:
            e, f = source.take(found), target.take(found)
            forward[found] += counts * scales[0][level].take(e) * words[1].shares[level].take(f)
            reverse[found] += counts * scales[1][level].take(f) * words[0].shares[level].take(e)

        alike = words[0].spelling.take(source) == words[1].spelling.take(target)
        for level, table in enumerate(self._levels):
            keys = pack_keys(words[0].classes[level]).take(source)
            keys |= words[1].classes[level].astype(np.int64).take(target)
            found, counts = table.find(keys)
            add(level, found, counts[:, 0])
            if level == 0:
                alike[found] = False  # their counts include it already
        add(0, np.flatnonzero(alike), SPELLING_COUNT)
        return forward, reverse

    def _scales(self, given: Words, direction: int) -> Floats:
        """What a count at each level is worth to each word, then the mass left for word frequency."""
        totals = [total.take(own) for total, own in zip(self._totals[direction], given.classes, strict=True)]
        scales = np.zeros((len(WEIGHTS) + 1, len(given)))
        scales[0] = 1 / (totals[0] + WEIGHTS[0])
        for part, levels in _CHAINS:
            left = part * WEIGHTS[0] * scales[0]
            for level in levels:
                scales[level] = left / (totals[level] + WEIGHTS[level])
                left = scales[level] * WEIGHTS[level]
            scales[-1] += left
        scales[-1] = np.maximum(scales[-1], _LEAST_BACKOFF)
        return scales.astype(np.float32)


# Frequent words would otherwise leave less for unseen pairs than float32 can multiply.
_LEAST_BACKOFF = 1e-7


def with_spelling_counts(pairs: SparseTable, words: tuple[Words, Words]) -> SparseTable:
    """The counts, raised for words that begin alike: names, numbers and cognates."""
    source, target = pairs.pairs
    alike = words[0].spelling.take(source) == words[1].spelling.take(target)
    return SparseTable(pairs.keys, pairs.values + np.float32(SPELLING_COUNT) * alike[:, None])


def _levels_of(index: WordIndex) -> list[tuple[Ints, int]]:
    return list(zip(index.classes, index.class_counts, strict=True))


def _null(counts: Floats, generated: WordIndex) -> Floats:
    total = counts.sum()
    theta = (
        (1 - _NULL_BACKOFF) * counts / total + _NULL_BACKOFF * generated.unigram
        if total
        else generated.unigram
    )
    return np.asarray(theta, dtype=np.float32)
