import json

import pytest

CORPUS = "a b c ||| x y z\nd ||| v w\ne ||| u\n"
LINKS = "0-0 1-2 2-2\n0-1\n0-0\n"
GOLD = "0-0 1-1 1?2\n0-1\n"
# Of four scored links, two are sure, one is possible and one is wrong. One of three sure links is missed.
EXPECTED = {"aer": 2 / 7, "precision": 3 / 4, "recall": 2 / 3, "f1": 12 / 17}
CHAIN = "0-1 2-4 4-3 6-2\n1-3 3-2\n5-1 7-2\n"


@pytest.fixture
def run(cli, write):
    return lambda gold, links, *flags, code=0: cli(
        "eval", write("gold", gold), write("links", links), "--json", *flags, code=code
    )


def measures(result):
    return pytest.approx({name: json.loads(result.out)[name] for name in EXPECTED})


@pytest.mark.parametrize(
    ("gold", "flags"),
    [
        (GOLD, []),
        ("0-0 1-1 1p2 1p1\r\n0-1", []),
        ("1-1 2-2 2?3\n1-2\n", ["--one-based"]),
        ("0-0 1-1 2?1\n1-0\n", ["--swap"]),
        ("1-1 2-2 3p2\n2-1\n", ["--swap", "--one-based"]),
        ("1 1 1 S\n1 2 2 S\n1 2 3 P\n2 1 2 S\n", []),
        ("\n0002\t1\t2\n0001 1 1 S 1.0\n0001 2 2 0.7\n\n0001 2 3 P .5\n0001 3 0 S\n0001 0 3 S\n", []),
        ("1 1 1 S\n1 2 2 S\n1 2 3 P\n2 1 2 S\n", ["--one-based"]),
        ("0 1 1 S\n0 2 2 S\n0 3 2 P\n1 2 1 S\n", ["--swap"]),
    ],
)
def test_each_gold_form_gives_the_worked_values(run, gold, flags):
    result = run(gold, LINKS, *flags)
    assert (measures(result), result.err) == (EXPECTED, "")


def test_the_report_for_people(cli, write):
    assert cli("eval", write("gold", GOLD), "-", stdin=LINKS.encode()).out.splitlines() == [
        "AER        28.57%",
        "precision  75.00%",
        "recall     66.67%",
        "F1         70.59%",
        "pairs 2, links 4; gold: sure 3, only possible 1",
    ]


def test_links_counted_from_one(run):
    assert measures(run(GOLD, "1-1 2-3 3-3\n1-2\n", "--links-one-based")) == EXPECTED


@pytest.mark.parametrize(
    ("numbers", "flags", "note"),
    [
        ((1001, 1005), [], "as labels of lines 1 to 2"),
        ((1, 3), [], "as line numbers"),
        ((1, 3), ["--sentence-numbers", "labels"], ""),
        ((7, 9), ["--sentence-numbers", "lines"], ""),
    ],
)
def test_sentence_numbers_with_gaps(run, numbers, flags, note):
    lines = ["9-9"] * 9
    first, second = (1, 2) if "labels" in f"{flags}{note}" else numbers
    lines[first - 1], lines[second - 1] = "0-0", "0-1"
    result = run(f"{numbers[0]} 1 1 S\n{numbers[1]} 1 2 S\n", "\n".join(lines), *flags)
    assert (json.loads(result.out)["aer"], json.loads(result.out)["pairs"]) == (0, 2)
    assert note in result.err


def test_the_shared_task_file_equals_its_pharaoh_form(cli, data, write):
    pharaoh = (data / "hansards" / "dev.gold").read_text().splitlines(keepends=True)[:37]
    result = cli(
        "eval", data / "hansards" / "original" / "trial.wa", write("links", "".join(pharaoh)), "--json"
    )
    counts = json.loads(result.out)
    assert (counts["aer"], counts["pairs"], counts["links"]) == (0, 37, counts["possible"])
    assert counts["sure"] == "".join(pharaoh).count("-")


@pytest.mark.parametrize(
    ("gold", "links", "flags", "advice"),
    [
        ("1-2 3-5 5-4 7-3\n2-4 4-3\n", CHAIN, [], "add --one-based"),
        (CHAIN, "1-2 3-5 5-4 7-3\n2-4 4-3\n6-2 8-3\n", [], "add --links-one-based"),
        ("1-0 4-2 3-4 2-6\n3-1 2-3\n", CHAIN, [], "add --swap"),
        ("2-1 5-3 4-5 3-7\n4-2 3-4\n", CHAIN, [], "add --swap and add --one-based"),
        (CHAIN, CHAIN, ["--swap"], "leave out --swap"),
        ("1 0 1 S\n1 2 4 S\n1 4 3 S\n1 6 2 S\n", CHAIN, [], "check that the gold really counts from 1"),
        ("\n" + CHAIN, CHAIN + "\n", [], "extra line in gold"),
        (CHAIN, "\n" + CHAIN, [], "extra line in links"),
    ],
)
def test_a_far_better_reading_is_suggested_but_not_taken(run, gold, links, flags, advice):
    result = run(gold, links, *flags)
    assert advice in result.err
    assert json.loads(result.out)["aer"] == 1


def test_blank_gold_lines_count_with_a_warning_unless_an_editor_left_them(run):
    result = run(GOLD + "\n", LINKS)
    assert json.loads(result.out)["precision"] == 3 / 5
    assert "no links for 1 of its pairs, the first being pair 3" in result.err
    assert measures(run(GOLD + "\n\n", "0-0 1-2 2-2\n0-1\n")) == EXPECTED
    assert measures(run(GOLD + "\n\n", LINKS * 2)) == EXPECTED


def test_doubtful_files_get_a_warning(run):
    assert "links looks like a gold file" in run("0-0\n", GOLD).err
    assert "no sure links" in run("0?0\n", LINKS).err


@pytest.mark.parametrize(
    ("gold", "links", "flags", "message"),
    [
        (GOLD, "0-0\n", [], "links has 1 lines but gold covers 2"),
        ("", LINKS, [], "gold: no gold links"),
        ("\n\n", LINKS, [], "gold: no gold links"),
        ("1 0 1 S\n", LINKS, [], "gold: no gold links"),
        ("0-0\n0-x\n", LINKS, [], "gold:2: '0-x' is not a link"),
        ("1 1 1 S\n1 2 2 Q\n", LINKS, [], "gold:2: expected `sentence i j S|P`"),
        ("1 1 1 S\n1 2 2 3\n", LINKS, [], "gold:2: expected `sentence i j S|P`"),
        ("1-1\n0-1\n", LINKS, ["--one-based"], "gold:2: a link has index 0"),
        (GOLD, LINKS, ["--links-one-based"], "links:1: a link has index 0"),
        ("0 1 1 S\n", LINKS, ["--sentence-numbers", "lines"], "sentence 0 cannot be a line number"),
        ("999999999 1 1 S\n", LINKS, ["--sentence-numbers", "lines"], "covers 999,999,999"),
    ],
)
def test_bad_files_are_refused(run, gold, links, flags, message):
    assert message in run(gold, links, *flags, code=1).err


@pytest.mark.parametrize("words", ["gold links -i corpus", "-i corpus gold links", "gold -i corpus links"])
def test_the_corpus_may_come_anywhere(cli, write, words):
    write("gold", GOLD), write("links", LINKS), write("corpus", CORPUS)
    assert measures(cli("eval", *words.split(), "--json")) == EXPECTED


@pytest.mark.parametrize(
    ("gold", "links", "message"),
    [
        ("0-0\n1-1\n", LINKS, "gold: link 1-1 (counted from 0) is out of range for line 2"),
        (GOLD, "0-3\n\n", "links: link 0-3 (counted from 0) is out of range for line 1"),
        ("0-0\n" * 4, "0-0\n" * 4, "gold: covers 4 pairs but the corpus has 3"),
    ],
)
def test_links_must_fit_the_corpus(run, write, gold, links, message):
    assert message in run(gold, links, "-i", write("corpus", CORPUS), code=1).err


def test_both_files_are_required(cli):
    assert "both required" in cli("eval", "gold", code=2).err
