"""Random small models, and every path through them, listed the slow and obvious way."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from seqalign.hmm import Normal, Tables

SYMBOLS = "abc"


@dataclass(frozen=True)
class Route:
    """`used` names each parameter multiplied in; `emitted` has (emitter, observation) for each output."""

    probability: float
    visited: tuple = ()
    states: tuple = ()
    used: tuple = ()
    emitted: tuple = ()


def random_tables(seed, *, on_arcs=False, empty=False, gaussian=False, silent_start=False):
    random = np.random.default_rng(seed)
    states = [f"q{number}" for number in range(random.integers(2, 5))]

    def distribution(names):
        kept = [name for name in names if random.random() < 0.75] or [names[0]]
        return dict(zip(kept, random.dirichlet(np.ones(len(kept))).tolist(), strict=True))

    def output():
        return Normal(random.normal(size=2), random.uniform(0.5, 2, 2)) if gaussian else distribution(SYMBOLS)

    transitions, empties = {}, {}
    silent = ["x"] if silent_start else []
    ranked = random.permutation(states).tolist()  # empty arcs go down this order, so they never loop
    for state in [*silent, *states]:
        later = ranked[ranked.index(state) + 1 :] if empty and state in ranked else []
        exits = distribution([(True, target) for target in states] + [(False, target) for target in later])
        for (emits, target), probability in exits.items():
            (transitions if emits else empties).setdefault(state, {})[target] = probability
    emitters = [(source, target) for source in transitions for target in transitions[source]]
    emissions = {emitter: output() for emitter in (emitters if on_arcs else states)}
    return Tables(distribution([*silent, *states]), transitions, emissions, empties)


def random_sequences(seed, tables, count=5):
    random = np.random.default_rng(seed + 1000)
    rows = list(tables.emissions.values())
    lengths = random.integers(1, 4 if tables.empty else 5, count)  # empty arcs multiply the paths
    if isinstance(rows[0], Normal):
        return [[tuple(point) for point in random.normal(size=(length, 2))] for length in lengths]
    return [random.choice(sorted(set().union(*rows)), length).tolist() for length in lengths]


def density(row, observation):
    if not isinstance(row, Normal):
        return row.get(observation, 0)
    return math.prod(
        math.exp(-((x - mean) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
        for x, mean, variance in zip(observation, row.mean, row.variance, strict=True)
    )


def routes(tables, sequence, labels=None):
    """Every path that produces the sequence, best first."""
    found = []

    def step(route, parameter, probability, target, emitter):
        states, emitted = route.states, route.emitted
        if emitter is not None:
            if labels and labels[len(states)] not in (None, target):
                return
            probability *= density(tables.emissions.get(emitter, {}), sequence[len(states)])
            states, emitted = (*states, target), (*emitted, (emitter, sequence[len(states)]))
        route = Route(
            route.probability * probability,
            (*route.visited, target),
            states,
            (*route.used, parameter),
            emitted,
        )
        if route.probability == 0:
            return
        if len(states) == len(sequence):
            found.append(route)
            return
        for after, p in tables.transitions.get(target, {}).items():
            step(
                route, ("transitions", target, after), p, after, (target, after) if tables.on_arcs else after
            )
        for after, p in tables.empty.get(target, {}).items():
            step(route, ("empty", target, after), p, after, None)

    for state, p in tables.initial.items():
        step(Route(1.0), ("initial", None, state), p, state, state if state in tables.emissions else None)
    return sorted(found, key=lambda route: -route.probability)


def expected_counts(tables, sequences, labels=None):
    """The expected uses of each arc, and of each (emitter, observation)."""
    arcs, outputs = Counter(), Counter()
    for number, sequence in enumerate(sequences):
        every = routes(tables, sequence, labels and labels[number])
        total = sum(route.probability for route in every)
        for route in every:
            for parameter in route.used:
                arcs[parameter] += route.probability / total
            for pair in route.emitted:
                outputs[pair] += route.probability / total
    return arcs, outputs
