"""Formats with one line for each pair: `source ||| target`, TSV, and a file for each side."""

import re
from collections.abc import Iterator

import numpy as np

from seqalign.arrays import Ints
from seqalign.corpus.formats.reading import Reading, column_number
from seqalign.corpus.lines import Lines
from seqalign.corpus.raw import Column, Rows
from seqalign.corpus.skips import Reason
from seqalign.errors import UsageError

BARS = "|||"
_NUMBER = re.compile(r"[-+.,\d ]+")


def side_column(lines: Lines, name: str) -> Column:
    return Column.of(lines.texts, name, _numbers(lines), lines.unreadable)


def bars_rows(lines: Lines, name: str) -> Rows:
    sources, targets, faults = [], [], dict(lines.unreadable)
    for row, line in enumerate(lines.texts):
        source, bars, target = line.partition(BARS)
        if not bars:
            if line.strip(" \t"):
                faults[row] = Reason.NO_SEPARATOR
        # In `a||||b` the spare bar could belong to either side.
        elif BARS in target or target[:1] == "|":
            faults[row] = Reason.MANY_SEPARATORS
        sources.append(source)
        targets.append(target)
    numbers = _numbers(lines)
    return Rows(Column.of(sources, name, numbers, faults), Column.of(targets, name, numbers))


def read_tsv(batches: Iterator[Lines], name: str, reading: Reading) -> Iterator[Rows]:
    """Quotes are text. The first line is a header only if `--columns` gives names."""
    columns = _numbered_columns(reading)
    unchecked = not reading.options.columns
    for lines in batches:
        if columns is None and any(lines.texts):
            row, header = next((row, line) for row, line in enumerate(lines.texts) if line)
            columns = reading.pick_columns(header.split("\t"), name)
            unreadable = {index - row - 1: why for index, why in lines.unreadable.items() if index > row}
            lines = Lines(lines.first + row + 1, lines.texts[row + 1 :], unreadable)
        if unchecked and any(lines.texts):
            unchecked = False
            _doubt_columns(lines, name, reading)
        yield _tsv_rows(lines, name, *(columns or (0, 1)))


def _numbered_columns(reading: Reading) -> tuple[int, int] | None:
    source, target = map(column_number, reading.options.columns or ("1", "2"))
    if source == 0 or target == 0:
        raise UsageError("--columns counts from 1, so the first two columns are `--columns 1 2`")
    return None if source is None or target is None else (source - 1, target - 1)


def _doubt_columns(lines: Lines, name: str, reading: Reading) -> None:
    """Tatoeba and many mined corpora have an id or a score before the sentences."""
    table = [cells for line in lines.texts[:100] if len(cells := line.split("\t")) > 2]
    for column in (0, 1):
        if 2 * sum(bool(_NUMBER.fullmatch(cells[column])) for cells in table) > len(lines.texts[:100]):
            reading.warn(f"{name}: column {column + 1} holds numbers; choose the text with --columns")
            return


def _tsv_rows(lines: Lines, name: str, source: int, target: int) -> Rows:
    sources, targets, faults = [], [], dict(lines.unreadable)
    needed = max(source, target) + 1
    for row, line in enumerate(lines.texts):
        cells = line.split("\t")
        if len(cells) >= needed:
            sources.append(cells[source])
            targets.append(cells[target])
            continue
        if line.strip(" \t"):
            faults[row] = Reason.NO_SEPARATOR if len(cells) == 1 else Reason.WRONG_COLUMNS
        sources.append(line)
        targets.append("")
    numbers = _numbers(lines)
    return Rows(Column.of(sources, name, numbers, faults), Column.of(targets, name, numbers))


def _numbers(lines: Lines) -> Ints:
    return np.arange(lines.first, lines.first + len(lines.texts))
