"""What the EM loop needs from a runner.

Functions given to a runner must be pure and picklable, and take the shared value first. Results never depend
on the runner, its cores or its partitions, because shards are cut by the caller and keep their order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from seqalign.em.counts import Counts

P = TypeVar("P")
T = TypeVar("T")
U = TypeVar("U")
S_co = TypeVar("S_co", covariant=True)


@dataclass(frozen=True)
class Traffic:
    """Bytes that crossed between processes in one job."""

    broadcast_bytes: int = 0
    shuffle_bytes: int = 0


class Shards(Protocol[S_co]):
    """An ordered collection that can be passed over many times. `name` labels the job in Spark's UI."""

    def transform(self, function: Callable[[P, S_co], Iterable[U]], shared: P) -> "Shards[U]":
        """Turn each shard into any number of new ones, which are computed once and kept."""

    def stream(self, function: Callable[[P, S_co], U], shared: P, *, name: str) -> Iterator[U]:
        """One result per shard, in order, without holding them all."""

    def add_counts(
        self, expect: Callable[[P, S_co], Counts], shared: P, *, name: str
    ) -> tuple[Counts, Traffic]:
        """The sum of every shard's counts."""


class Runner(Protocol):
    @property
    def interactive(self) -> bool:
        """Whether starting a `map` is cheap enough to do for every line that a pipe delivers."""

    def distribute(self, items: Iterable[T]) -> Shards[T]:
        """Take the items one at a time, and keep them."""

    def read_files(self, paths: Sequence[str]) -> Shards[tuple[str, bytes]]:
        """The name and content of files in one folder, read where they are used."""

    def map(self, function: Callable[[P, T], U], shared: P, items: Iterable[T], *, name: str) -> Iterator[U]:
        """One result per item, in order, for items that are needed only once."""

    def check_room(self, counts_bytes: int) -> None:
        """Raise a DataError, naming the setting to change, if summed counts of this size cannot fit."""
