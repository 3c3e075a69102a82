"""Sentence pairs as padded batches, with each cell resolved once to its word pair.

A shard numbers its own words and word pairs, so the E-step gathers from and scatters to small arrays that
stay in the cache, and both directions share one index.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqalign.align.words import Words
from seqalign.arrays import Ints, offsets_of, run_starts

BATCH_CELLS = 400_000
SHARD_CELLS = 12_000_000
# Pairs with a side longer than this get shards of their own.
LONG_SENTENCE = 256
# What one more batch costs per word position, in cells: the fixed cost of the NumPy calls of one step.
_STEP_CELLS = 600


@dataclass(frozen=True)
class Sentences:
    """One side of some pairs: `ids` indexes `words`, sentence after sentence."""

    words: Words
    ids: Ints
    lengths: Ints


@dataclass(frozen=True)
class Batch:
    """`cells` indexes the shard's word pairs, shape (target, source, batch).

    `words` indexes the shard's words for each side, shape (position, batch). In the padding, each index is
    one past the last. `pairs` gives each sentence pair's place in its chunk.
    """

    pairs: Ints
    lengths: tuple[Ints, Ints]
    words: tuple[Ints, Ints]
    cells: Ints


@dataclass(frozen=True)
class Shard:
    """`word_pairs` holds the source and target index of each pair that co-occurs, in sorted order."""

    words: tuple[Words, Words]
    word_pairs: tuple[Ints, Ints]
    batches: tuple[Batch, ...]
    long: bool
    first_id: int


def make_shards(
    source: Sentences, target: Sentences, *, first_id: int = 0, cells: int = 0
) -> Iterator[Shard]:
    """Shards of about `cells` cells, of all the pairs that have words on both sides."""
    lengths = np.stack([source.lengths, target.lengths]).astype(np.int64)
    usable, long = lengths.min(axis=0) > 0, lengths.max(axis=0) > LONG_SENTENCE
    for is_long in (False, True):
        groups = list(_group_by_length(np.flatnonzero(usable & (long == is_long)), lengths))
        sizes = np.array(
            [len(pairs) * lengths[:, pairs].max(axis=1).prod() for pairs in groups], dtype=np.int64
        )
        count = -(-sizes.sum() // (cells or SHARD_CELLS))
        numbers = offsets_of(sizes)[:-1] * count // max(sizes.sum(), 1)
        for _, members in itertools.groupby(zip(numbers, groups, strict=True), key=lambda member: member[0]):
            yield _index(source, target, [pairs for _, pairs in members], long=is_long, first_id=first_id)


def _group_by_length(pairs: Ints, lengths: Ints) -> Iterator[Ints]:
    """Keep cutting a batch in two where that saves the most padding, while it pays or is too big."""
    if not len(pairs):
        return
    own = lengths[:, pairs]
    whole = _cost(own.max(axis=1), len(pairs))
    # The jump counts need a square of the longer side for each pair.
    too_big = len(pairs) > 1 and len(pairs) * own.max() ** 2 > 2 * BATCH_CELLS
    cost, order, cut = min((_best_cut(own, side) for side in (0, 1)), key=lambda option: option[0])
    if cost < whole or too_big:
        cut = cut if cost < whole else len(pairs) // 2
        yield from _group_by_length(pairs[order[:cut]], lengths)
        yield from _group_by_length(pairs[order[cut:]], lengths)
    else:
        yield pairs


def _best_cut(lengths: Ints, side: int) -> tuple[float, Ints, int]:
    """The cheapest way to cut the pairs in two when sorted by one side's length: cost, order and place."""
    order = np.lexsort((lengths[1 - side], lengths[side]))
    ordered, counts = lengths[:, order], np.arange(1, len(order) + 1)
    before = _cost(np.maximum.accumulate(ordered, axis=1), counts)
    after = _cost(np.maximum.accumulate(ordered[:, ::-1], axis=1), counts)[::-1]
    costs = np.append(before[:-1] + after[1:], np.inf)
    return costs.min(), order, int(costs.argmin()) + 1


def _cost(longest: Ints, count: Ints | int) -> Ints:
    """The work for a batch of `count` pairs, given its longest source and longest target."""
    return np.asarray(longest[0] * longest[1] * count + _STEP_CELLS * (longest[0] + longest[1]))


def _index(source: Sentences, target: Sentences, groups: list[Ints], *, long: bool, first_id: int) -> Shard:
    source_words, source_batches = _pad(source, groups)
    target_words, target_batches = _pad(target, groups)
    height, width = len(source_words), len(target_words)

    shapes = [(len(f), *e.shape) for e, f in zip(source_batches, target_batches, strict=True)]
    edges = offsets_of(np.prod(shapes, axis=1))
    padding = height * width
    keys = np.full(edges[-1] + 1, padding)  # the extra cell makes sure that the padding has a key
    for e, f, shape, start, stop in zip(
        source_batches, target_batches, shapes, edges, edges[1:], strict=False
    ):
        cells = keys[start:stop].reshape(shape)
        np.add(e.astype(np.int64) * width, np.where(f < width, f, np.int64(padding))[:, None, :], out=cells)
        np.minimum(cells, padding, out=cells)
    distinct, index = _number_distinct(keys, padding)

    batches = tuple(
        Batch(pairs, (source.lengths[pairs], target.lengths[pairs]), (e, f), index[start:stop].reshape(shape))
        for pairs, e, f, shape, start, stop in zip(
            groups, source_batches, target_batches, shapes, edges, edges[1:], strict=False
        )
    )
    rows = distinct[:-1] // width
    columns = distinct[:-1] - rows * width
    word_pairs = rows.astype(np.min_scalar_type(height)), columns.astype(np.min_scalar_type(width))
    return Shard((source_words, target_words), word_pairs, batches, long, first_id)


def _pad(sentences: Sentences, groups: list[Ints]) -> tuple[Words, list[Ints]]:
    """The words that the groups use, in order of id, and each group's sentences as indexes into them."""
    starts, padding = offsets_of(sentences.lengths), len(sentences.words)
    used = np.zeros(padding + 1, dtype=bool)
    batches = []
    for pairs in groups:
        lengths = sentences.lengths[pairs]
        positions = np.arange(lengths.max())[:, None]
        tokens = sentences.ids.take(starts[pairs] + positions, mode="clip")
        batches.append(np.where(positions < lengths, tokens, padding))
        used[batches[-1]] = True
    chosen = np.flatnonzero(used[:-1])
    chosen = chosen[np.argsort(sentences.words.ids[chosen], kind="stable")]
    renumber = np.full(padding + 1, len(chosen), dtype=np.int32)
    renumber[chosen] = np.arange(len(chosen))
    return sentences.words.take(chosen), [renumber[batch] for batch in batches]


def _number_distinct(keys: Ints, largest: int) -> tuple[Ints, Ints]:
    """As `np.unique(keys, return_inverse=True)`, but faster, and it overwrites `keys`.

    With each key's place packed into its low bits, a plain vectorised sort does the work of an argsort.
    """
    bits = len(keys).bit_length()
    if largest.bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)
    keys <<= bits
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    places = keys & ((1 << bits) - 1)
    keys >>= bits
    starts = np.flatnonzero(run_starts(keys))
    index = np.empty(len(keys), dtype=np.int32)
    index[places] = np.repeat(np.arange(len(starts), dtype=np.int32), np.diff(starts, append=len(keys)))
    return keys[starts], index
