"""The one model type: states joined by arcs, each of which emits one observation or is empty.

Output from states is the case where every arc into a state emits from that state's distribution. The initial
probabilities are the arcs that leave START, so no algorithm needs a special case for them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seqalign.arrays import Floats, Ints
from seqalign.errors import DataError
from seqalign.hmm.kernels.outputs import Discrete, Gaussian, Normal, Outputs

START = -1
EMPTY = -1

# A state, or an arc as (source, target).
Emitter: TypeAlias = str | tuple[str, str]
Rows: TypeAlias = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Tables:
    """A model by name. `emissions` is keyed by state, or by (source, target) for output on arcs."""

    initial: Mapping[str, float]
    transitions: Rows
    emissions: Mapping[Any, Mapping[str, float] | Normal]
    empty: Rows = field(default_factory=dict)

    @property
    def on_arcs(self) -> bool:
        return any(isinstance(emitter, tuple) for emitter in self.emissions)

    def states(self) -> list[str]:
        """Every state, in order of first mention."""
        names = dict.fromkeys(self.initial)
        for source, row in (*self.transitions.items(), *self.empty.items()):
            names.update(dict.fromkeys([source, *row]))
        for emitter in self.emissions:
            names.update(dict.fromkeys(emitter if isinstance(emitter, tuple) else [emitter]))
        return list(names)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Parallel arrays. `owner` numbers the output distribution that an arc emits from, or is EMPTY."""

    source: Ints
    target: Ints
    owner: Ints
    probability: Floats


@dataclass(frozen=True, eq=False, repr=False)
class HMM:
    """A hidden Markov model. Make one with `from_tables`, `from_arrays` or `read_hmm`."""

    states: tuple[str, ...]
    arcs: Arcs
    outputs: Outputs
    on_arcs: bool = False

    @classmethod
    def from_tables(cls, tables: Tables) -> "HMM":
        """A starting state emits the first observation, unless it has no output or the output is on arcs."""
        states, on_arcs = tables.states(), tables.on_arcs
        numbers = {state: number for number, state in enumerate(states)}
        moves = [
            (source, target, p) for source, row in tables.transitions.items() for target, p in row.items()
        ]
        emitters: Sequence[Emitter] = [move[:2] for move in moves] if on_arcs else states
        if strays := tables.emissions.keys() - set(emitters):
            raise DataError(f"{min(strays, key=str)} has output, but is not one of the transitions")

        records = [
            (START, numbers[state], numbers[state] if tables.emissions.get(state) else EMPTY, p)
            for state, p in tables.initial.items()
        ]
        for number, (source, target, p) in enumerate(moves):
            records.append((numbers[source], numbers[target], number if on_arcs else numbers[target], p))
        for source, row in tables.empty.items():
            records.extend((numbers[source], numbers[target], EMPTY, p) for target, p in row.items())
        if not any(tables.initial.values()) or not any(tables.emissions.values()):
            raise DataError("a model needs an initial state and some output")

        arcs = Arcs(
            *(np.array(column) for column in zip(*((*r[:3], float(r[3])) for r in records), strict=True))
        )
        outputs = _outputs([tables.emissions.get(emitter) for emitter in emitters])
        _check_probabilities(arcs.probability)
        model = cls(tuple(states), arcs, outputs, on_arcs)
        _ = model.depths  # a loop of empty transitions is refused now, not at first use
        return model

    @classmethod
    def from_arrays(
        cls,
        initial: ArrayLike,
        transitions: ArrayLike,
        emissions: ArrayLike | Sequence[Normal],
        *,
        states: Sequence[str] | None = None,
        symbols: Sequence[str] | None = None,
    ) -> "HMM":
        """Shapes (state,), (state, state), and (state, symbol) or one Normal a state.

        States and symbols are named "0", "1" and so on, unless names are given.
        """
        first, matrix, table = np.asarray(initial), np.asarray(transitions), np.asarray(emissions)
        names = list(map(str, range(first.size)) if states is None else states)
        if (first.shape, matrix.shape, table.shape[:1]) != ((n := len(set(names)),), (n, n), (len(names),)):
            raise DataError(
                "initial, transitions and emissions must each have one row for each distinct state"
            )
        rows = table.tolist()
        if table.ndim == 2:
            alphabet = list(map(str, range(table.shape[1])) if symbols is None else symbols)
            if not len(alphabet) == len(set(alphabet)) == table.shape[1]:
                raise DataError("emissions must have one column for each distinct symbol")
            rows = [dict(zip(alphabet, row, strict=True)) for row in rows]
        moves = {
            source: {names[target]: row[target] for target in np.flatnonzero(row)}
            for source, row in zip(names, matrix, strict=True)
        }
        return cls.from_tables(
            Tables(dict(zip(names, first.tolist(), strict=True)), moves, dict(zip(names, rows, strict=True)))
        )

    def tables(self) -> Tables:
        """Every parameter that is not zero, by name."""
        initial: dict[str, float] = {}
        transitions: dict[str, dict[str, float]] = {}
        empty: dict[str, dict[str, float]] = {}
        columns = (self.arcs.source, self.arcs.target, self.arcs.owner, self.arcs.probability)
        for source, target, owner, p in zip(*(column.tolist() for column in columns), strict=True):
            if p and source == START:
                initial[self.states[target]] = p
            elif p:
                rows = empty if owner == EMPTY else transitions
                rows.setdefault(self.states[source], {})[self.states[target]] = p
        emissions = {
            emitter: row
            for emitter, row in zip(self.emitters, self.outputs.rows(), strict=True)
            if row and (isinstance(emitter, str) or emitter[1] in transitions.get(emitter[0], {}))
        }
        return Tables(initial, transitions, emissions, empty)

    @cached_property
    def emitters(self) -> Sequence[Emitter]:
        """The name of each output distribution's owner."""
        if not self.on_arcs:
            return self.states
        emitting = self.arcs.owner != EMPTY
        pairs = zip(self.arcs.source[emitting], self.arcs.target[emitting], strict=True)
        return [(self.states[source], self.states[target]) for source, target in pairs]

    @cached_property
    def depths(self) -> Ints:
        """The longest chain of empty arcs into each state. START comes last, so index -1 finds it."""
        empty = (self.arcs.owner == EMPTY) & (self.arcs.probability > 0)
        source, target = self.arcs.source[empty], self.arcs.target[empty]
        depths = np.zeros(len(self.states) + 1, dtype=np.int64)
        for _ in range(len(source) + 1):
            shallow = depths[target] <= depths[source]
            if not shallow.any():
                return depths
            np.maximum.at(depths, target, depths[source] + 1)
        state = self.states[source[shallow][0]]
        raise DataError(f"empty transitions form a loop at or before state {state}; make one of them emit")

    def __repr__(self) -> str:
        return (
            f"<HMM: {len(self.states)} states, {len(self.arcs.source)} arcs, {type(self.outputs).__name__}>"
        )


def _outputs(rows: Sequence[Any]) -> Outputs:
    if all(row is None or isinstance(row, Normal) for row in rows):
        return Gaussian.from_rows(rows)
    if not all(row is None or isinstance(row, Mapping) for row in rows):
        raise DataError("output must be all symbol tables or all Normal")
    outputs = Discrete.from_rows([row or {} for row in rows])
    _check_probabilities(outputs.probability)
    return outputs


def _check_probabilities(values: Floats) -> None:
    if not ((values >= 0) & (values <= 1 + 1e-9)).all():
        raise DataError("probabilities must lie between 0 and 1")
