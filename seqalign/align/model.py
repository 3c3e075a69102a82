"""A trained alignment model: all that is needed to align new text."""

from collections.abc import Iterator
from dataclasses import dataclass

from seqalign.align.parameters import Parameters
from seqalign.align.settings import TrainOptions
from seqalign.align.shards import Sentences, Shard, make_shards
from seqalign.align.words import WordIndex
from seqalign.corpus.chunk import Chunk
from seqalign.corpus.settings import TextOptions


@dataclass(frozen=True)
class Model:
    options: TrainOptions
    text: TextOptions
    indexes: tuple[WordIndex, WordIndex]
    parameters: Parameters


def shards_of(indexes: tuple[WordIndex, WordIndex], chunk: Chunk, *, cells: int = 0) -> Iterator[Shard]:
    source, target = (
        Sentences(index.describe(side.words), side.ids, side.lengths)
        for index, side in zip(indexes, (chunk.source, chunk.target), strict=True)
    )
    return make_shards(source, target, first_id=chunk.first_id, cells=cells)
