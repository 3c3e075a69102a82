"""The M-step, with tied parameters. Whatever gets no counts keeps its old value."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqalign.arrays import Bools, Floats, Ints
from seqalign.errors import DataError
from seqalign.hmm.kernels.model import EMPTY, HMM, START, Emitter
from seqalign.hmm.kernels.outputs import Discrete, Gaussian, group_sums


@dataclass(frozen=True)
class Ties:
    """Groups of states or arcs that share their output, and of (source, target) that share a probability."""

    emissions: Sequence[Sequence[Emitter]] = ()
    transitions: Sequence[Sequence[tuple[str, str]]] = ()


class Maximizer:
    """Tied parameters share one counter.

    States joined by tied transitions form a *family*. A family's mass is divided among *shares*: one for
    each tie, and one for all its untied arcs. Each state then divides a share among its own arcs. This is the
    exact maximum as long as the states of a family have the same shares, which the constructor checks.
    """

    def __init__(self, model: HMM, ties: Ties, min_variance: float) -> None:
        self._min_variance = min_variance
        source = model.arcs.source - START
        leader = _leaders(len(source), _arc_groups(model, ties.transitions))
        self._is_tied = np.bincount(leader)[leader] > 1
        self._family = _families(model, leader, self._is_tied)[source]
        self._share = np.where(self._is_tied, leader, len(source) + self._family)
        self._cell = np.unique(source * (self._share.max() + 1) + self._share, return_inverse=True)[1]

        numbers = {emitter: number for number, emitter in enumerate(model.emitters)}
        groups = [_numbers(group, numbers, "output distribution") for group in ties.emissions]
        self._owner_leader = _leaders(len(numbers), groups)
        self._entry_leader = _entry_leaders(model, self._owner_leader) if groups else None

    def tie(self, model: HMM) -> HMM:
        """The model with each group of tied parameters set to its mean."""
        arcs, outputs = model.arcs, model.outputs
        if self._is_tied.any():
            arcs = replace(arcs, probability=self._transitions(arcs.probability, arcs.probability))
        if self._entry_leader is None:
            return replace(model, arcs=arcs)
        if isinstance(outputs, Discrete):
            leaders = self._entry_leader
        else:
            leaders = (
                np.arange(outputs.parameters.size)
                .reshape(2, *outputs.mean.shape)[:, self._owner_leader]
                .ravel()
            )
        means = _pooled(outputs.parameters, leaders) / np.bincount(leaders)[leaders]
        return replace(model, arcs=arcs, outputs=outputs.with_parameters(means))

    def update(self, model: HMM, arc_counts: Floats, output_counts: Floats) -> HMM:
        arcs = replace(model.arcs, probability=self._transitions(arc_counts, model.arcs.probability))
        if isinstance(model.outputs, Gaussian):
            return replace(model, arcs=arcs, outputs=self._gaussians(model.outputs, output_counts))
        counts = output_counts if self._entry_leader is None else _pooled(output_counts, self._entry_leader)
        probability = _ratio(counts, _pooled(counts, model.outputs.owners), model.outputs.probability)
        return replace(model, arcs=arcs, outputs=model.outputs.with_parameters(probability))

    def _transitions(self, counts: Floats, old: Floats) -> Floats:
        weights = np.where(self._is_tied, 1.0, np.where(_pooled(counts, self._cell) > 0, counts, old))
        within_share = _ratio(weights, _pooled(weights, self._cell), np.zeros_like(old))
        return _ratio(_pooled(counts, self._share) * within_share, _pooled(counts, self._family), old)

    def _gaussians(self, old: Gaussian, counts: Floats) -> Gaussian:
        pooled = np.zeros_like(counts)
        np.add.at(pooled.swapaxes(0, 1), self._owner_leader, counts.swapaxes(0, 1))
        weight, first, second = pooled[:, self._owner_leader]
        shift = _ratio(first, weight, np.zeros_like(first))
        variance = np.maximum(_ratio(second, weight, old.variance) - shift**2, self._min_variance)
        return replace(old, mean=old.mean + shift, variance=variance)


def _pooled(values: Floats, groups: Ints) -> Floats:
    """For each value, the total of its group."""
    return group_sums(groups, values)[groups]


def _ratio(counts: Floats, totals: Floats, otherwise: Floats) -> Floats:
    ratio: Floats = np.divide(counts, totals, out=otherwise.copy(), where=totals > 0)
    return ratio


def _leaders(size: int, groups: Iterable[Sequence[int]]) -> Ints:
    """For each item, the lowest one that it is joined to. Groups that overlap become one."""
    leader = np.arange(size)
    for group in groups:
        if len(group) > 1:
            joined = leader[list(group)]
            leader[np.isin(leader, joined)] = joined.min()
    return leader


def _numbers(group: Iterable[Hashable], numbers: dict[Emitter, int], kind: str) -> list[int]:
    found = []
    for name in group:
        if not isinstance(name, str | tuple) or name not in numbers:
            raise DataError(f"cannot tie {name}: the model has no such {kind}")
        found.append(numbers[name])
    return found


def _arc_groups(model: HMM, groups: Sequence[Sequence[tuple[str, str]]]) -> list[list[int]]:
    if not groups:
        return []
    arcs = model.arcs
    # Where an empty and an emitting arc join the same states, the emitting one comes later and wins.
    ordered = np.argsort(arcs.owner != EMPTY, kind="stable")
    numbers: dict[Emitter, int] = {
        (model.states[arcs.source[arc]], model.states[arcs.target[arc]]): arc
        for arc in ordered[arcs.source[ordered] != START].tolist()
    }
    return [_numbers(group, numbers, "transition") for group in groups]


def _families(model: HMM, leader: Ints, is_tied: Bools) -> Ints:
    source = model.arcs.source - START
    members, shares = defaultdict(list), defaultdict[int, Counter[int]](Counter)
    for arc in np.flatnonzero(is_tied):
        members[leader[arc]].append(source[arc])
        shares[source[arc]][leader[arc]] += 1
    family = _leaders(len(model.states) + 1, members.values())
    has_untied = np.bincount(source, ~is_tied) > 0
    for state, own in shares.items():
        if own != shares[family[state]] or has_untied[state] != has_untied[family[state]]:
            pair = f"{model.states[family[state] + START]} and {model.states[state + START]}"
            raise DataError(
                f"states {pair} have tied transitions, so they must take the same part in every tie, "
                "and both or neither may have untied transitions"
            )
    return family


def _entry_leaders(model: HMM, owner_leader: Ints) -> Ints:
    """For each (symbol, owner) of a discrete model, where the same symbol of the owner's leader is."""
    outputs = model.outputs
    if isinstance(outputs, Gaussian):
        differs, places = np.flatnonzero(outputs.present != outputs.present[owner_leader]), owner_leader
    else:
        owners = outputs.owners
        wanted = outputs.keys - owners + owner_leader[owners]
        places = np.searchsorted(outputs.keys, wanted)
        sizes = np.bincount(owners, minlength=outputs.owner_count)
        differs = np.union1d(
            owners[outputs.keys[places] != wanted], np.flatnonzero(sizes != sizes[owner_leader])
        )
    if len(differs):
        pair = f"{model.emitters[owner_leader[differs[0]]]} and {model.emitters[differs[0]]}"
        raise DataError(f"cannot tie the output of {pair}: one may emit what the other may not")
    return places
