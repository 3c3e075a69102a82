"""Jump scores ψ as a matrix that a whole batch shares.

A jump of width d = i − i' has score ψ[d]; all jumps of `MAX_JUMP` or more in one direction share a score.
Jumps come in a few kinds (back, stay, next, ahead), and each source word may weigh the kinds in its own way.
Each pair's row normaliser is folded into those weights, so that a step is one matrix product for the batch.
"""

import numpy as np

from seqalign.arrays import Bools, Floats, Ints

MAX_JUMP = 12
WIDTHS = np.arange(-MAX_JUMP, MAX_JUMP + 1)
KINDS = 4

# Beyond this many positions, shifting along the band is cheaper than a full matrix product.
_LONGEST_DENSE = 300


class JumpMoves:
    """`scores` is ψ over `WIDTHS`. `preferences` has shape (kinds, source, batch), with 1 or `KINDS` kinds.

    Each row of the matrix sums to `mass` over the positions in `mask`.
    """

    def __init__(self, scores: Floats, preferences: Floats, mask: Bools, mass: float) -> None:
        kinds, length, _ = preferences.shape
        positions = np.arange(length, dtype=np.int32)
        self._scores = scores.astype(preferences.dtype)
        self._kind_of = np.clip(WIDTHS + 1, 0, kinds - 1)
        self._bucket = np.clip(positions[None, :] - positions[:, None], -MAX_JUMP, MAX_JUMP) + MAX_JUMP
        self._mask = mask.astype(preferences.dtype)
        self._by_kind = self._matrices(self._scores)
        self._reach = self._gather(self._mask)
        self._shares = preferences * self._mask / (preferences * self._reach).sum(axis=0)
        self._weights = self._shares * mass

    def advance(self, alpha: Floats) -> Floats:
        return self._spread(self._weights * alpha)

    def retreat(self, beta: Floats) -> Floats:
        by_kind = self._gather(beta)
        by_kind *= self._weights
        return np.asarray(by_kind.sum(axis=0))

    def matrix(self) -> Floats:
        return np.asarray(self._by_kind.transpose(1, 2, 0) @ self._weights.transpose(1, 0, 2) * self._mask)

    def count(self, move_weights: Floats) -> tuple[Floats, Floats]:
        """Expected jumps, and their exposure: how many the model would predict from the same departures.

        Returns both by width, shape (2, widths), and both by kind, shape (source, 2 · kinds, batch).
        """
        kinds, length, batch = self._weights.shape
        weights, scores = self._weights.transpose(1, 0, 2), self._by_kind.transpose(1, 0, 2)
        made = weights * (scores @ move_weights)
        opportunities = self._shares * made.sum(axis=1)
        predicted = (opportunities * self._reach).transpose(1, 0, 2)

        made_between = (scores * (weights @ move_weights.transpose(0, 2, 1))).sum(axis=1)
        reachable = (opportunities.reshape(-1, batch) @ self._mask.T).reshape(kinds, length, length)
        predicted_between = (self._by_kind * reachable).sum(axis=0)
        by_width = [
            np.bincount(self._bucket.ravel(), between.ravel(), len(WIDTHS))
            for between in (made_between, predicted_between)
        ]
        return np.array(by_width, dtype=np.float64), np.concatenate([made, predicted], axis=1)

    def _matrices(self, scores: Floats) -> Floats:
        """ψ[i − i'] split by kind, shape (kinds, source, source)."""
        kinds: Ints = np.arange(self._kind_of[-1] + 1)
        return np.where(self._kind_of == kinds[:, None], scores, 0).take(self._bucket, axis=1)

    def _spread(self, departing: Floats) -> Floats:
        """Σ_kind Σ_i' departing[kind, i'] ψ[i − i'], shape (source, batch)."""
        _, length, batch = departing.shape
        if length <= _LONGEST_DENSE:
            return np.asarray(self._by_kind.reshape(-1, length).T @ departing.reshape(-1, batch))
        arrived = np.zeros_like(departing[0])
        for width, kind, score in zip(WIDTHS.tolist(), self._kind_of, self._scores, strict=True):
            _add_shifted(arrived, departing[kind], width, score)
        return arrived

    def _gather(self, arriving: Floats) -> Floats:
        """Σ_i ψ[i − i'] arriving[i] for each kind, shape (kinds, source, batch)."""
        kinds, length, _ = self._by_kind.shape
        if length <= _LONGEST_DENSE:
            return np.reshape(self._by_kind.reshape(-1, length) @ arriving, (kinds, length, -1))
        gathered = np.zeros((kinds, *arriving.shape), arriving.dtype)
        for width, kind, score in zip(WIDTHS.tolist(), self._kind_of, self._scores, strict=True):
            _add_shifted(gathered[kind], arriving, -width, score)
        return gathered


def _add_shifted(total: Floats, values: Floats, width: int, score: float) -> None:
    """total[i + width] += score · values[i]. The widest shift also stands for all that are wider."""
    if width < 0:
        total, values, width = total[::-1], values[::-1], -width
    if width == MAX_JUMP:
        values = values.cumsum(axis=0)
    total[width:] += score * values[: len(values) - width]
