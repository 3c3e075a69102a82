"""Formats with one line for each pair: `source ||| target`, TSV, and a file for each side."""

import re
from collections.abc import Iterator

import numpy as np

from seqalign.arrays import Ints
from seqalign.corpus.formats.reading import Reading, column_number
from seqalign.corpus.lines import Lines
from seqalign.corpus.raw import Column, Rows, strings
from seqalign.corpus.skips import Reason
from seqalign.errors import UsageError

BARS = "|||"
_NUMBER = re.compile(r"[-+.,\d ]+")


def side_column(lines: Lines, name: str) -> Column:
    starts, ends = _bounds(lines)
    return _column(lines, name, starts, ends, lines.unreadable)


def bars_rows(lines: Lines, name: str) -> Rows:
    starts, ends = _bounds(lines)
    # Overlapping matches count, for in `a||||b` the spare bar could belong to either side.
    bars = _positions(lines, "|")
    separators = bars[:-2][bars[2:] - bars[:-2] == 2]
    firsts = np.searchsorted(separators, starts)
    counts = np.diff(firsts, append=len(separators))
    middles = np.minimum(np.append(separators, len(lines.content))[firsts], ends)
    faults = dict(lines.unreadable)
    for row in np.flatnonzero(counts != 1):
        if lines.content[starts[row] : ends[row]].strip(b" \t"):
            faults[int(row)] = Reason.MANY_SEPARATORS if counts[row] else Reason.NO_SEPARATOR
    return Rows(
        _column(lines, name, starts, middles, faults),
        _column(lines, name, np.minimum(middles + len(BARS), ends), ends, {}),
    )


def read_tsv(batches: Iterator[Lines], name: str, reading: Reading) -> Iterator[Rows]:
    """Quotes are text. The first line is a header only if `--columns` gives names."""
    columns = _numbered_columns(reading)
    unchecked = not reading.options.columns
    for lines in batches:
        if columns is None and any(lines.texts):
            row, header = next((row, line) for row, line in enumerate(lines.texts) if line)
            columns = reading.pick_columns(header.split("\t"), name)
            lines = lines.after(row + 1)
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
    starts, ends = _bounds(lines)
    edges = np.sort(np.concatenate([[-1], _positions(lines, "\t"), ends]), kind="stable")
    firsts = np.searchsorted(edges, starts - 1)
    widths = np.searchsorted(edges, ends) - firsts
    short = widths <= max(source, target)
    faults = dict(lines.unreadable)
    for row in np.flatnonzero(short):
        if lines.content[starts[row] : ends[row]].strip(b" \t"):
            faults[int(row)] = Reason.NO_SEPARATOR if widths[row] == 1 else Reason.WRONG_COLUMNS

    def cells(column: int, otherwise: Ints) -> tuple[Ints, Ints]:
        left, right = (edges.take(firsts + column + step, mode="clip") for step in (0, 1))
        return np.where(short, otherwise, left + 1), np.where(short, ends, right)

    # A line that is short of columns stays whole, as its source.
    return Rows(
        _column(lines, name, *cells(source, starts), faults), _column(lines, name, *cells(target, ends), {})
    )


def _positions(lines: Lines, character: str) -> Ints:
    return np.flatnonzero(np.frombuffer(lines.content, np.uint8) == ord(character))


def _bounds(lines: Lines) -> tuple[Ints, Ints]:
    """Where in the content each line starts and ends."""
    ends = _positions(lines, "\n")
    return np.append(0, ends + 1)[:-1], ends


def _column(lines: Lines, name: str, starts: Ints, ends: Ints, faults: dict[int, Reason]) -> Column:
    """One span of each line. As Arrow strings, the spans alternate with the gaps between them."""
    offsets = np.append(np.column_stack([starts, ends]), len(lines.content))
    spans = strings(lines.content, offsets).take(np.arange(0, 2 * len(starts), 2))
    return Column.of(spans, name, np.arange(lines.first, lines.first + len(starts)), faults)
