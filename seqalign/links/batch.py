"""The links of many sentence pairs, as flat arrays."""

from dataclasses import dataclass

from seqalign.arrays import Floats, Ints


@dataclass(frozen=True)
class Links:
    """Link k joins word `source[k]` to word `target[k]` of pair `pair[k]`, all counted from 0.

    Links are distinct and sorted by (pair, source, target). Some of the `pair_count` pairs may have none.
    """

    pair_count: int
    pair: Ints
    source: Ints
    target: Ints
    probability: Floats | None = None
