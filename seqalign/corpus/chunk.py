"""The unit in which tokenised text moves from the readers to the aligners."""

from dataclasses import dataclass

import pyarrow as pa

from seqalign.arrays import Ints
from seqalign.corpus.skips import Skips


@dataclass(frozen=True)
class Side:
    """One language's half of a chunk. A skipped pair has length 0 on both sides.

    `words` holds the chunk's distinct modelling forms, and `ids` (int32) one index into it per token, pair
    after pair. `text` holds each pair's tokens as they were written, joined by single spaces.
    """

    words: pa.Array
    ids: Ints
    lengths: Ints
    text: pa.Array


@dataclass(frozen=True)
class Chunk:
    """Consecutive input lines, the first of which has the 0-based pair id `first_id`."""

    first_id: int
    source: Side
    target: Side
    skips: Skips

    def __len__(self) -> int:
        return len(self.source.lengths)
