import numpy as np
import pytest

import seqalign
from seqalign.align.decoding import choose_links


def chosen(forward, reverse):
    """Posteriors are written with a row for each target word."""
    forward, reverse = np.array(forward)[:, :, None], np.array(reverse)[:, :, None]
    targets, sources, _ = np.nonzero(choose_links(forward, reverse, (forward + reverse) / 2, 0.5))
    return sorted(zip(sources.tolist(), targets.tolist(), strict=True))


def test_an_unlinked_word_joins_its_neighbours_link_but_not_a_distant_one():
    forward = [[1, 0], [0.9, 0], [0, 1], [0.9, 0]]
    reverse = [[1, 0], [0.0, 0], [0, 1], [0.0, 0]]
    assert chosen(forward, reverse) == [(0, 0), (0, 1), (1, 2)]
    assert chosen(np.transpose(reverse), np.transpose(forward)) == [(0, 0), (1, 0), (2, 1)]


def test_a_higher_threshold_gives_fewer_links(example_model, example_pairs):
    aligner = seqalign.load(example_model)
    counts = [
        sum(map(len, aligner.align_all(example_pairs, seqalign.LinkOptions(threshold=threshold))))
        for threshold in (0.1, 0.5, 0.95, 1.0)
    ]
    assert counts[0] > counts[1] > counts[2] > counts[3] == 0


@pytest.mark.parametrize(
    "method", ["intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and"]
)
def test_a_link_mode_is_that_symmetrisation_of_the_two_best_paths(
    method, cli, example, example_model, tmp_path
):
    def align(mode):
        cli("align", "-i", example, "--load", example_model, "--links", mode, "-o", tmp_path / mode)
        return tmp_path / mode

    expected = cli("symmetrize", align("forward"), align("reverse"), "--method", method).out
    assert align(method).read_text() == expected


def test_best_paths_give_each_generated_word_at_most_one_link(example_model, example_pairs):
    aligner = seqalign.load(example_model)
    for mode, generated in (("forward", 1), ("reverse", 0)):
        for links in aligner.align_all(example_pairs, seqalign.LinkOptions(links=mode)):
            assert 0 < len(links) == len({link[generated] for link in links})
