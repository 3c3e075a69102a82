"""Numbering the distinct values in many arrays of keys, without sorting or hashing them.

One bit marks each key that occurs, and a key's number is the count of bits before its own. The bitmap is far
smaller than a hash table, so more of it stays in the cache.
"""

from collections.abc import Sequence

import numpy as np

from seqalign.arrays import Ints, offsets_of


def number_distinct(keys: Sequence[Ints], limit: int) -> tuple[Ints, list[Ints]]:
    """The sorted distinct keys, all below `limit`, and each array as int32 indexes into them.

    To save memory, the indexes may overwrite the keys.
    """
    if limit > 256 * sum(own.size for own in keys):  # a bitmap would be mostly empty
        return _number_by_sorting(keys)
    bitmap = np.zeros(limit // 32 + 1, dtype="<u4")
    for own in keys:
        place, shift = _bit_of(own.ravel())
        bit = np.uint32(1) << shift
        unmarked = np.flatnonzero((bitmap.take(place) & bit) == 0)
        np.bitwise_or.at(bitmap, place.take(unmarked), bit.take(unmarked))

    distinct = _marked(bitmap)
    marks_so_far = np.bitwise_count(bitmap).astype(np.int32)
    np.cumsum(marks_so_far, out=marks_so_far)
    numbers = []
    for own in keys:
        place, shift = _bit_of(own)
        marks_from_here = np.bitwise_count(bitmap.take(place) >> shift)
        numbers.append(
            np.subtract(marks_so_far.take(place), marks_from_here, out=own if own.dtype == np.int32 else None)
        )
    return distinct, numbers


def _marked(bitmap: Ints) -> Ints:
    used = np.flatnonzero(bitmap != 0)
    marked = np.flatnonzero(np.unpackbits(bitmap.take(used).view(np.uint8), bitorder="little").view(bool))
    return used.take(marked >> 5) << 5 | marked & 31


def _bit_of(keys: Ints) -> tuple[Ints, Ints]:
    return np.right_shift(keys, 5, dtype=np.intp), keys.astype(np.uint8) & np.uint8(31)


def _number_by_sorting(keys: Sequence[Ints]) -> tuple[Ints, list[Ints]]:
    distinct, numbers = np.unique(np.concatenate([own.ravel() for own in keys]), return_inverse=True)
    parts = np.split(numbers.astype(np.int32), offsets_of(np.array([own.size for own in keys]))[1:-1])
    return distinct, [part.reshape(own.shape) for part, own in zip(parts, keys, strict=True)]
