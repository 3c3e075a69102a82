"""Summing a shard's posteriors by word pair and by word, into records under the corpus's word ids."""

from collections import defaultdict

import numpy as np

from seqalign.align.pruning import Pruning
from seqalign.align.scatter import Scatter
from seqalign.align.shards import LONG_SENTENCE, Batch, Shard
from seqalign.align.words import Words
from seqalign.arrays import Floats, Ints
from seqalign.em.counts import SparseCounts, pack_keys

# A long pair has millions of cells. Where it spreads its counts this thin, they would only fill the table.
_LEAST_IN_LONG_PAIRS = 1 / LONG_SENTENCE


class LinkCounts:
    """One column of counts for each direction or, with `agreement`, one for the product of the two."""

    def __init__(self, shard: Shard, *, agreement: bool, pruning: Pruning) -> None:
        self._shard, self._agreement, self._pruning = shard, agreement, pruning
        self._size = len(shard.word_pairs[0])
        # By column, and by whether the counts come from long pairs. The last entry is the padding's.
        self._sums: dict[tuple[int, bool], Scatter] = defaultdict(lambda: Scatter(self._size + 1))

    def add(self, batch: Batch, forward: Floats, reverse: Floats) -> None:
        """Both posteriors have the shape of `batch.cells`."""
        long = batch.long and self._pruning.threshold > 0
        if self._agreement:
            product = forward * reverse
            # Most products are far too small to matter. An even spread, at 1 / area, always does.
            area = product.shape[0] * product.shape[1]
            cells = np.flatnonzero(product > self._pruning.threshold * min(0.1, 100 / area))
            self._sums[0, long].add(batch.cells.take(cells), product.take(cells))
        else:
            self._sums[0, long].add(batch.cells, forward)
            self._sums[1, long].add(batch.cells, reverse)

    def records(self) -> SparseCounts:
        counts = np.zeros((1 if self._agreement else 2, self._size))
        for (column, long), scatter in self._sums.items():
            totals = scatter.totals()[:-1]
            counts[column] += totals * (totals >= _LEAST_IN_LONG_PAIRS) if long else totals
        counted = np.flatnonzero(counts.any(axis=0))
        e, f = (own.take(counted).astype(np.intp) for own in self._shard.word_pairs)
        source, target = self._shard.words
        rows, kept = self._pruning.apply((e, f), counts.take(counted, axis=1).T, (len(source), len(target)))
        e, f = e.take(rows), f.take(rows)
        order = np.lexsort((_id_ranks(target).take(f), _id_ranks(source).take(e)))
        keys = pack_keys(source.ids.take(e), target.ids.take(f))
        return SparseCounts.of(keys.take(order), kept.take(order, axis=0))


def _id_ranks(words: Words) -> Ints:
    """Numbers that sort as the words' ids do. Being small, they sort by radix, in linear time."""
    return np.argsort(words.by_id).astype(np.min_scalar_type(len(words)))


class WordCounts:
    """Named tables with one row for each of a shard's words."""

    def __init__(self) -> None:
        self._tables: dict[str, tuple[Words, Scatter]] = {}

    def add(self, name: str, words: Words, tokens: Ints, counts: Floats) -> None:
        """`tokens` has shape (position, batch) and `counts` (position, columns, batch)."""
        columns = counts.shape[1]
        if name not in self._tables:
            self._tables[name] = words, Scatter((len(words) + 1) * columns)
        self._tables[name][1].add(tokens[:, None, :] * columns + np.arange(columns)[:, None], counts)

    def records(self) -> dict[str, SparseCounts]:
        records = {}
        for name, (words, scatter) in self._tables.items():
            rows = scatter.totals().reshape(len(words) + 1, -1).take(words.by_id, axis=0)
            records[name] = SparseCounts.of(pack_keys(words.ids[words.by_id]), rows)
        return records
