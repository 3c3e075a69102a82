import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqalign.errors import UsageError
from seqalign.links.evaluate import Evaluation, evaluate

pair_links = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=8)


def test_worked_example():
    # Of four links, two are sure, one is possible and one is wrong. One of three sure links is missed.
    result = evaluate(
        links=[[(0, 0), (1, 2), (2, 2)], [(0, 1)]],
        sure=[[(0, 0), (1, 1)], [(0, 1)]],
        possible=[[(1, 2)], []],
    )
    assert (result.precision, result.recall) == (3 / 4, 2 / 3)
    assert result.f1 == pytest.approx(12 / 17)
    assert result.aer == pytest.approx(2 / 7)


@given(st.lists(st.tuples(pair_links, pair_links, pair_links), min_size=1, max_size=5))
def test_counts_equal_set_arithmetic_and_add_up(pairs):
    links, sure, possible = (
        {(number, *link) for number, row in enumerate(rows) for link in row}
        for rows in zip(*pairs, strict=True)
    )
    possible |= sure
    expected = Evaluation(len(pairs), *map(len, (links, sure, possible, links & sure, links & possible)))
    assert evaluate(*zip(*pairs, strict=True)) == expected
    assert sum((evaluate([a], [s], [p]) for a, s, p in pairs), Evaluation()) == expected


def test_only_the_pairs_with_gold_are_read():
    assert evaluate(itertools.repeat([(0, 0)]), [[(0, 0)], [(1, 1)]]).aer == 0.5


def test_no_links_score_zero_not_nan():
    result = evaluate([[]], [[(0, 0)]])
    assert (result.precision, result.recall, result.f1, result.aer) == (0, 0, 0, 1)


def test_too_few_pairs_are_refused():
    with pytest.raises(UsageError, match="covers 2 pairs, but `links` 1"):
        evaluate([[]], [[], []])
    with pytest.raises(UsageError, match="covers 1 pairs, but `possible` 2"):
        evaluate([[]], [[]], [[], []])
