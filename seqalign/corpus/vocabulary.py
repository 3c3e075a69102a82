"""One language's words, numbered in code point order so that ids depend on nothing but the set of words."""

import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from seqalign.arrays import Ints


@dataclass(frozen=True)
class Vocabulary:
    words: list[str]
    frequencies: Ints

    @classmethod
    def of(cls, frequencies: Mapping[str, int]) -> "Vocabulary":
        words = sorted(frequencies)
        return cls(words, np.array([frequencies[word] for word in words], dtype=np.int64))

    @classmethod
    def from_table(cls, table: pa.Table) -> "Vocabulary":
        return cls(table["word"].to_pylist(), table["frequency"].to_numpy())

    def to_table(self) -> pa.Table:
        ids = np.arange(len(self), dtype=np.int32)
        return pa.table({"id": ids, "word": pa.array(self.words, pa.string()), "frequency": self.frequencies})

    def to_dict(self) -> dict[str, int]:
        return dict(zip(self.words, self.frequencies.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.words)

    def ids(self, words: Iterable[str]) -> Ints:
        """Each word's id. Every unknown word gets the id one past the last."""
        return find_sorted(self.words, words)


def find_sorted(known: list[str], words: Iterable[str]) -> Ints:
    """Each word's index in a sorted list, or the list's length if it is not there."""
    size = len(known)

    def find(word: str) -> int:
        index = bisect.bisect_left(known, word)
        return index if index < size and known[index] == word else size

    return np.fromiter(map(find, words), dtype=np.int32)
