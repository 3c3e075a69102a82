import random

import pytest

from seqalign.cli.main import run


@pytest.fixture(scope="module")
def corpus(pair_count, tmp_path_factory):
    """Short pairs. The noise makes the links depend on the exact parameters."""
    generator = random.Random(0)
    lines = []
    for _ in range(pair_count):
        words = [generator.randrange(300) for _ in range(generator.randint(2, 5))]
        translated = [word if generator.random() < 0.6 else generator.randrange(300) for word in words]
        if generator.random() < 0.4:
            generator.shuffle(translated)
        lines.append(f"{' '.join(f'e{w}' for w in words)} ||| {' '.join(f'f{w}' for w in translated)}\n")
    path = tmp_path_factory.mktemp("corpus") / "corpus.txt"
    path.write_text("".join(lines))
    return path


@pytest.fixture(scope="module")
def undisturbed(corpus, pair_count):
    """The folder with the `model` and `links` of an in-process run that nothing interrupted."""
    folder = corpus.parent
    assert run(["align", "-i", str(corpus), "--save", f"{folder}/model", "-o", f"{folder}/links"]) == 0
    assert len((folder / "links").read_text().split()) > pair_count
    return folder


@pytest.fixture
def assert_undisturbed(undisturbed):
    """Check that a folder's `links`, and every table of its `model`, are the undisturbed run's."""

    def results(folder):
        tables = {path.name: path.read_bytes() for path in (folder / "model").glob("*.parquet")}
        return {"links": (folder / "links").read_bytes(), **tables}

    def check(folder):
        found, expected = results(folder), results(undisturbed)
        assert [name for name in {**expected, **found} if found.get(name) != expected.get(name)] == []

    return check
