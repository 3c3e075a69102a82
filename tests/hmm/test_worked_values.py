"""Values worked out by hand."""

import math

import numpy as np
import pytest

from seqalign import hmm

CLASS_PAIRS = {
    "x": {"xC": 0.6, "xV": 0.4},
    "xC": {"CC": 0.12, "CV": 0.88},
    "xV": {"VC": 1},
    "CC": {"CV": 1},
    "CV": {"VV": 0.07, "VC": 0.93},
    "VC": {"CV": 0.8, "CC": 0.2},
    "VV": {"VC": 1},
}


def class_trigrams(**classes):
    emissions = {state: classes[state[1]] for state in CLASS_PAIRS if state != "x"}
    return hmm.HMM.from_tables(hmm.Tables({"x": 1}, CLASS_PAIRS, emissions))


OVERLAPPING = class_trigrams(C={"t": 0.3, "r": 0.7}, V={"o": 0.1, "e": 0.3, "y": 0.4, "r": 0.2})


def probabilities(model, words, *pruning):
    return np.exp(hmm.log_probabilities(model, words, *pruning)).tolist()


def test_output_on_arcs():
    transitions = {"A": {"B": 0.6, "C": 0.2, "D": 0.176}, "B": {"D": 0.616}, "C": {"A": 1}, "D": {"B": 0.6}}
    emissions = {
        ("A", "B"): {"t": 0.48 / 0.6, "e": 0.12 / 0.6},
        ("A", "C"): {"t": 1},
        ("A", "D"): {"e": 1},
        ("B", "D"): {"o": 1},
        ("C", "A"): {"o": 1},
        ("D", "B"): {"e": 1},
    }
    model = hmm.HMM.from_tables(hmm.Tables({"A": 1}, transitions, emissions))
    assert probabilities(model, ["toe"]) == pytest.approx([0.236608], rel=1e-12)


def test_class_trigrams():
    model = class_trigrams(C={"t": 1}, V={"o": 0.3, "e": 0.6, "y": 0.1})
    assert probabilities(model, ["toe", "toy", "tty"]) == pytest.approx(
        [0.0066528, 0.0011088, 0.0072], rel=1e-12
    )


def test_overlapping_classes():
    assert probabilities(OVERLAPPING, ["try"]) == pytest.approx([0.00693504], rel=1e-12)


def test_best_paths_of_rry():
    (paths,) = hmm.n_best(OVERLAPPING, ["rry"], 5)
    assert ["".join(state[1] for state in path.states) for path in paths] == ["VCV", "CCV", "CVV"]
    assert [math.exp(path.log_probability) for path in paths] == pytest.approx(
        [0.01792, 0.014112, 0.00206976]
    )
    assert hmm.viterbi(OVERLAPPING, ["rry"])[0].visited == ("x", "xV", "VC", "CV")


# After the first r, xC holds 0.42 and xV 0.08: shares of 0.84 and 0.16. Without xV the second r leaves
# CC 0.03528 and CV 0.07392, whose paths end at 0.014112 and 0.00206976.
@pytest.mark.parametrize(
    ("pruning", "expected"),
    [
        (hmm.Pruning(threshold=0.05), 0.01792 + 0.014112 + 0.00206976),
        (hmm.Pruning(threshold=0.17), 0.014112),
        (hmm.Pruning(threshold=1), 0.00206976),
        (hmm.Pruning(mass=0.95), 0.01792 + 0.014112 + 0.00206976),
        (hmm.Pruning(mass=0.8), 0.014112),
        (hmm.Pruning(mass=0), 0.00206976),
        (hmm.Pruning(max_states=2), 0.01792 + 0.00206976),
        (hmm.Pruning(max_states=1), 0.00206976),
    ],
)
def test_pruning_keeps_the_paths_it_should(pruning, expected):
    assert probabilities(OVERLAPPING, ["rry", "rry"], pruning) == pytest.approx([expected] * 2)
    assert np.exp(hmm.log_probabilities(OVERLAPPING, ["rry"], pruning, backward=True)) == pytest.approx(
        [expected]
    )
    assert hmm.posteriors(OVERLAPPING, ["rry"], pruning)[0].sum(axis=1) == pytest.approx([1, 1, 1])


def test_pruned_viterbi_can_miss_the_best_path():
    (path,) = hmm.viterbi(OVERLAPPING, ["rry"], hmm.Pruning(mass=0.8))
    assert path.states == ("xC", "CC", "CV")


def test_pronouncing_the_with_a_dictionary():
    text = ["an", "egg", "and", "a", "piece", "of", "the", "big", "the", "end"]
    words = {"S": ["a", "the"], "L": ["an", "the"], "C": ["piece", "big"], "V": ["egg", "and", "of", "end"]}
    dictionary = [(state, word) for state in words for word in words[state]]

    def after(iterations):
        return hmm.fit(
            hmm.NewModel(), [text], hmm.FitOptions(iterations), dictionary=dictionary
        ).parameters.tables()

    start, trained = after(0), after(20)
    assert start.emissions["S"] == pytest.approx({"a": 0.5, "the": 0.5})
    assert start.transitions["S"]["C"] == start.transitions["L"]["V"] == 0.25
    # In the first update each `the` is half S and half L: S is followed by C 1.5 times and by V 0.5 times.
    assert after(1).transitions["S"] == pytest.approx({"C": 0.75, "V": 0.25})
    assert min(trained.transitions["S"]["C"], trained.transitions["L"]["V"]) > 0.99
    assert {(state, word) for state, row in trained.emissions.items() for word in row} == set(dictionary)
