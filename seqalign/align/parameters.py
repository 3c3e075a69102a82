"""Everything that an alignment model learns, and the lattices it makes of a shard."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from seqalign.align.lattice import Lattice, PositionModel
from seqalign.align.shards import Batch, Shard
from seqalign.align.table import DIRECTIONS, TranslationTable

# Few enough for the look-up's working arrays to stay in the cache.
_PAIRS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Parameters:
    table: TranslationTable
    positions: tuple[PositionModel, PositionModel]

    def lattices(self, shard: Shard, dtype: DTypeLike) -> Iterator[tuple[Batch, tuple[Lattice, Lattice]]]:
        """Each batch in the forward and the reverse direction."""
        # The last entry of each array is the padding's: θ = 0, and an arbitrary word.
        theta = np.zeros((2, len(shard.word_pairs[0]) + 1), dtype)
        for start in range(0, len(shard.word_pairs[0]), _PAIRS_AT_ONCE):
            source, target = (own[start : start + _PAIRS_AT_ONCE].astype(np.intp) for own in shard.word_pairs)
            found = self.table.probabilities(shard.words, (source, target))
            theta[:, start : start + len(source)] = found
        ids = [np.append(words.ids, 0) for words in shard.words]
        null = [self.table.null[d].take(ids[1 - d]).astype(dtype) for d in DIRECTIONS]
        for batch in shard.batches:
            cells = batch.cells.astype(np.intp)
            emission = theta[0].take(cells), theta[1].take(cells).transpose(1, 0, 2)
            forward, reverse = (
                Lattice(
                    emission[d],
                    null[d].take(batch.words[1 - d]),
                    ids[d].take(batch.words[d]),
                    source_lengths=batch.lengths[d],
                    target_lengths=batch.lengths[1 - d],
                )
                for d in DIRECTIONS
            )
            yield batch, (forward, reverse)
