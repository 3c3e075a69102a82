"""Families of output distributions. Each distribution has an *owner*: the state or arc that emits from it.

`log_density` and `accumulate` broadcast observations against owners, so they serve a list of pairs and a
whole (observation, owner) grid alike.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from seqalign.arrays import Bools, Floats, Ints
from seqalign.errors import DataError

UNKNOWN = "<unk>"

# Symbol numbers of shape (time,), or vectors of shape (time, dimension).
Encoded: TypeAlias = NDArray[Any]


def group_sums(groups: Ints, values: Floats, least_groups: int = 0) -> Floats:
    return np.bincount(groups, values, least_groups).astype(float, copy=False)


def log_of(probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(probability)


@dataclass(frozen=True, eq=False)
class Discrete:
    """P(symbol | owner) at the sorted `keys`, symbol * owner_count + owner. Other pairs are hard zeros."""

    symbols: tuple[str, ...]
    owner_count: int
    keys: Ints
    probability: Floats

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, float]]) -> "Discrete":
        numbers: dict[str, int] = {}
        symbols = [numbers.setdefault(symbol, len(numbers)) for row in rows for symbol in row]
        owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        keys = np.array(symbols, dtype=np.int64) * len(rows) + owners
        probability = np.array([value for row in rows for value in row.values()], dtype=float)
        order = np.argsort(keys)
        return cls(tuple(numbers), len(rows), keys[order], probability[order])

    def rows(self) -> list[dict[str, float]]:
        rows: list[dict[str, float]] = [{} for _ in range(self.owner_count)]
        for key, value in zip(self.keys.tolist(), self.probability.tolist(), strict=True):
            if value:
                rows[key % self.owner_count][self.symbols[key // self.owner_count]] = value
        return rows

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {symbol: number for number, symbol in enumerate(self.symbols)}

    @property
    def owners(self) -> Ints:
        return self.keys - self.keys // self.owner_count * self.owner_count  # several times quicker than %

    @property
    def parameters(self) -> Floats:
        return self.probability

    def with_parameters(self, parameters: Floats) -> "Discrete":
        return replace(self, probability=parameters)

    def can_emit(self) -> Bools:
        return np.bincount(self.owners, self.probability, self.owner_count) > 0

    def encode(self, observations: Sequence[Any]) -> Encoded:
        """Symbol numbers. `<unk>` stands for every unknown symbol, in a model that has it."""
        encoded = list(map(self.numbers.get, observations, itertools.repeat(self.numbers.get(UNKNOWN, -1))))
        if -1 in encoded:
            raise DataError(f"unknown symbol {observations[encoded.index(-1)]!r}")
        return np.array(encoded, dtype=np.int64)

    def log_density(self, observations: Encoded, owners: Ints) -> Floats:
        return log_of(self._lookup(observations, owners))

    def likelihoods(self, observations: Encoded) -> tuple[Floats, Floats]:
        """P(observation | owner) of shape (time, owner), and the log of a factor taken out of each row."""
        if self._is_full:
            table, places = self.probability.reshape(-1, self.owner_count), observations
        else:
            distinct, places = np.unique(observations, return_inverse=True)
            table = self._lookup(distinct[:, None], np.arange(self.owner_count))
        return table.take(places, axis=0), np.zeros(len(observations))

    def no_counts(self) -> Floats:
        return np.zeros(len(self.keys))

    def accumulate(self, counts: Floats, observations: Encoded, owners: Ints, weights: Floats) -> None:
        keys, weights = (observations * self.owner_count + owners).ravel(), weights.ravel()
        if self._is_full:
            np.add.at(counts, keys, weights)
        else:
            used = np.flatnonzero(weights)
            np.add.at(counts, np.searchsorted(self.keys, keys[used]), weights[used])

    def draw(self, owners: Ints, random: np.random.Generator) -> list[Any]:
        order = np.argsort(self.owners, kind="stable")
        order = order[self.probability[order] > 0]
        edges = np.searchsorted(self.owners[order], np.arange(self.owner_count + 1))
        running = np.concatenate([[0], np.cumsum(self.probability[order])])
        points = random.uniform(running[edges[owners]], running[edges[owners + 1]])
        places = np.clip(np.searchsorted(running, points) - 1, edges[owners], edges[owners + 1] - 1)
        return [self.symbols[number] for number in (self.keys[order[places]] // self.owner_count).tolist()]

    @property
    def _is_full(self) -> bool:
        return len(self.keys) == len(self.symbols) * self.owner_count

    def _lookup(self, observations: Encoded, owners: Ints) -> Floats:
        keys = observations * self.owner_count + owners
        if self._is_full:
            found: Floats = self.probability.take(keys)
            return found
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.probability[places], 0.0)


@dataclass(frozen=True)
class Normal:
    """A Gaussian with a diagonal covariance: one mean and one variance for each dimension."""

    mean: Sequence[float]
    variance: Sequence[float]


@dataclass(frozen=True, eq=False)
class Gaussian:
    """`mean` and `variance` have shape (owner, dimension). An owner that is not `present` emits nothing."""

    mean: Floats
    variance: Floats
    present: Bools

    @classmethod
    def from_rows(cls, rows: Sequence[Normal | None]) -> "Gaussian":
        sizes = {len(part) for row in rows if row for part in (row.mean, row.variance)}
        if len(sizes) != 1:
            raise DataError("every mean and variance must have the same number of dimensions")
        filler = Normal([0.0] * min(sizes), [1.0] * min(sizes))
        mean = np.array([(row or filler).mean for row in rows], dtype=float)
        variance = np.array([(row or filler).variance for row in rows], dtype=float)
        if not (np.isfinite(mean).all() and np.isfinite(variance).all() and (variance > 0).all()):
            raise DataError("means must be finite, and variances finite and above 0")
        return cls(mean, variance, np.array([row is not None for row in rows]))

    def rows(self) -> list[Normal | None]:
        return [
            Normal(tuple(mean.tolist()), tuple(variance.tolist())) if present else None
            for mean, variance, present in zip(self.mean, self.variance, self.present, strict=True)
        ]

    @property
    def parameters(self) -> Floats:
        return np.stack([self.mean, self.variance]).ravel()

    def with_parameters(self, parameters: Floats) -> "Gaussian":
        mean, variance = parameters.reshape(2, *self.mean.shape)
        return replace(self, mean=mean, variance=variance)

    def can_emit(self) -> Bools:
        return self.present

    def encode(self, observations: Sequence[Any]) -> Encoded:
        return as_vectors(observations, self.mean.shape[1])

    def log_density(self, observations: Encoded, owners: Ints) -> Floats:
        constant = np.where(self.present, np.log(2 * np.pi * self.variance).sum(axis=1), np.inf)
        total: Floats = constant[owners]
        with np.errstate(over="ignore"):
            for axis in range(self.mean.shape[1]):
                deviation = observations[..., axis] - self.mean[owners, axis]
                total = total + deviation**2 / self.variance[owners, axis]
        return -0.5 * total

    def likelihoods(self, observations: Encoded) -> tuple[Floats, Floats]:
        """Densities of shape (time, owner), and the log of a factor taken out of each row."""
        logs = self.log_density(observations[:, None], np.arange(len(self.mean)))
        factor = np.nan_to_num(logs.max(axis=1), neginf=0.0)
        return np.exp(logs - factor[:, None]), factor

    def no_counts(self) -> Floats:
        """Σ w, Σ w·d and Σ w·d², where d is measured from the present mean so that no digits cancel."""
        return np.zeros((3, *self.mean.shape))

    def accumulate(self, counts: Floats, observations: Encoded, owners: Ints, weights: Floats) -> None:
        flat_owners = np.broadcast_to(owners, weights.shape).ravel()
        for axis in range(self.mean.shape[1]):
            deviation = observations[..., axis] - self.mean[owners, axis]
            moments = (weights, weights * deviation, weights * deviation * deviation)
            for power, moment in enumerate(moments):
                counts[power, :, axis] += np.bincount(flat_owners, moment.ravel(), len(self.mean))

    def draw(self, owners: Ints, random: np.random.Generator) -> list[Any]:
        points = random.normal(self.mean[owners], np.sqrt(self.variance[owners]))
        return [tuple(point) for point in points.tolist()]


Outputs: TypeAlias = Discrete | Gaussian


def as_vectors(observations: Sequence[Any], dimension: int | None) -> Floats:
    """Numbers or vectors as an array of shape (time, dimension)."""
    if len(observations) == 0:
        return np.zeros((0, dimension or 1))
    try:
        vectors = np.asarray(observations, dtype=float).reshape(len(observations), -1)
    except (TypeError, ValueError) as error:
        raise DataError("observations must be numbers, or vectors of one length") from error
    if dimension not in (None, vectors.shape[1]):
        raise DataError(f"observations have {vectors.shape[1]} dimensions; expected {dimension}")
    if not (np.abs(vectors) < 1e150).all():
        raise DataError("observations must be finite, and below 1e150 in size")
    return vectors
