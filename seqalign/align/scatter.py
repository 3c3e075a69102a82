"""Adding weights into a large array, a batch at a time."""

import numpy as np

from seqalign.arrays import Floats, Ints


class Scatter:
    """`np.add.at` holds the interpreter lock, and each `np.bincount` passes over the whole array. So batches
    wait until they are as large as the array, and then go through one `np.bincount`."""

    def __init__(self, size: int) -> None:
        self._totals = np.zeros(size)
        self._waiting: list[tuple[Ints, Floats]] = []
        self._waiting_size = 0

    def add(self, places: Ints, weights: Floats) -> None:
        self._waiting.append((places.ravel(), weights.ravel()))
        self._waiting_size += places.size
        if self._waiting_size >= len(self._totals):
            self.totals()

    def totals(self) -> Floats:
        if self._waiting:
            places, weights = zip(*self._waiting, strict=True)
            joined = np.concatenate(places, dtype=np.intp), np.concatenate(weights, dtype=np.float64)
            self._totals += np.bincount(*joined, minlength=len(self._totals))
            self._waiting, self._waiting_size = [], 0
        return self._totals
