"""Translation memories in TMX, read as a stream: one pair for each translation unit."""

import codecs
import html.entities
import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from seqalign.corpus.formats.reading import Reading, language_code, listing, primary_language
from seqalign.corpus.raw import Column, Rows
from seqalign.corpus.skips import Reason
from seqalign.errors import DataError

# These hold the original document's formatting codes. The text inside `hi` belongs to the sentence.
_CODES = {"bpt", "ept", "it", "ph", "ut"}
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def read_tmx(blocks: Iterator[bytes], name: str, reading: Reading) -> Iterator[Rows]:
    """`blocks` are in UTF-8 already, whatever the file declares."""
    memory = _Memory(name, reading)
    for text in _texts(blocks, name, reading):
        memory.feed(text)
        if len(rows := memory.take()) or not text:
            yield rows
    memory.finish()
    if len(rows := memory.take()):
        yield rows


def _texts(blocks: Iterator[bytes], name: str, reading: Reading) -> Iterator[str]:
    """A memory may be one enormous line, so the fallback encoding applies to bytes here, not to lines."""
    decoder, line = codecs.getincrementaldecoder("utf-8")("surrogateescape"), 1
    for block in blocks:
        text = decoder.decode(block)
        if stray := _STRAY_BYTES.search(text):
            reading.decoder.fall_back(b"", name, line + text.count("\n", 0, stray.start()))
            text = _STRAY_BYTES.sub(
                lambda run: reading.decoder.fall_back(run[0].encode(errors="surrogateescape"), name, 0), text
            )
        line += text.count("\n")
        if text or not block:
            yield text


def _variant(unit: dict[str, str | None], wanted: str, other: str) -> str | None:
    """The unit's code for a language: `en` and `en-US` stand in for each other, unless both sides are en."""
    wanted, primary = language_code(wanted), primary_language(wanted)
    if wanted in unit:
        return wanted
    if primary == primary_language(other):
        return None
    return next(
        (code for code in unit if primary in (code, wanted) and primary_language(code) == primary), None
    )


class _Memory:
    """Collects units from parser events. A unit maps each language to its text, or None if oversize."""

    def __init__(self, name: str, reading: Reading) -> None:
        self._name, self._reading = name, reading
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = lambda entity, *_: self._refuse_entity(entity)
        parser.SkippedEntityHandler = self._undeclared_entity
        self._units: list[tuple[int, dict[str, str | None]]] = []
        self._unit: dict[str, str | None] = {}
        self._line = self._size = self._code_depth = 0
        self._language = self._source_language = ""
        self._pieces: list[str] | None = None
        self._seen: set[str] = set()
        self._fed = self._rooted = self._paired = False

    def feed(self, text: str, *, final: bool = False) -> None:
        if not self._fed:
            text = text.lstrip("\ufeff \t\r\n")
            self._fed = bool(text)
        try:
            self._parser.Parse(text, final)
        except expat.ExpatError as error:
            cause = "the file ends too early" if final else expat.ErrorString(error.code)
            if cause == expat.errors.XML_ERROR_INVALID_TOKEN:
                cause = f"a bare & or <, a control code or the like near column {error.offset + 1}"
            problem = f"not well-formed TMX: {cause}; mend it or export it again"
            raise DataError.at(self._name, error.lineno, problem) from error

    def finish(self) -> None:
        self.feed("", final=True)
        if self._seen and not self._paired:
            wanted = " and ".join(self._reading.languages) or "two languages"
            problem = f"no unit has both {wanted}; give --languages two of {listing(sorted(self._seen))}"
            raise DataError.at(self._name, None, problem)

    def take(self) -> Rows:
        """The units completed since the last call."""
        units, self._units = self._units, []
        sources, targets, faults = [], [], {}
        for row, (_, unit) in enumerate(units):
            sources.append(unit.get("source") or "")
            targets.append(unit.get("target") or "")
            if len(unit) < 2:
                faults[row] = Reason.NO_TRANSLATION
            elif None in unit.values():
                faults[row] = Reason.OVERSIZE
        lines = [line for line, _ in units]
        return Rows(Column.of(sources, self._name, lines, faults), Column.of(targets, self._name, lines))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._rooted and tag != "tmx":
            self._fail(f"expected TMX, but this XML starts with {listing([tag])}; export it as TMX")
        self._rooted = True
        if tag in _CODES:
            self._code_depth += 1
        elif tag == "header":
            self._source_language = attributes.get("srclang", "")
        elif tag == "tu":
            self._unit, self._line = {}, self._parser.CurrentLineNumber
        elif tag == "tuv":
            self._language = language_code(attributes.get("xml:lang") or attributes.get("lang", ""))
        elif tag == "seg":
            self._pieces, self._size = [], 0

    def _text(self, text: str) -> None:
        if self._pieces is not None and not self._code_depth:
            self._size += len(text.encode())
            if self._size <= self._reading.options.max_line_bytes:
                self._pieces.append(text)

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _CODES:
            self._code_depth -= 1
        elif tag == "seg" and self._pieces is not None:
            text = "".join(self._pieces).replace("\r\n", " ").replace("\n", " ")
            whole = self._size <= self._reading.options.max_line_bytes
            self._unit.setdefault(self._language, text if whole else None)
            self._pieces = None
        elif tag == "tu":
            self._units.append((self._line, self._sides(self._unit)))

    def _sides(self, unit: dict[str, str | None]) -> dict[str, str | None]:
        """The unit with `source` and `target` in place of its languages."""
        self._seen.update(unit)
        if not self._reading.languages:
            if len(unit) < 2:
                return {}
            self._reading.languages = self._obvious_languages(list(unit))
        source, target = self._reading.languages
        codes = {"source": _variant(unit, source, target), "target": _variant(unit, target, source)}
        sides = {side: unit[code] for side, code in codes.items() if code is not None}
        self._paired |= len(sides) == 2
        return sides

    def _obvious_languages(self, codes: list[str]) -> tuple[str, ...]:
        if len(codes) > 2:
            self._fail(f"this memory has the languages {listing(codes)}; choose two with --languages")
        stated = language_code(self._source_language)
        codes.sort(key=lambda code: (code != stated, primary_language(code) != primary_language(stated)))
        primaries = tuple(map(primary_language, codes))
        return primaries if primaries[0] != primaries[1] else tuple(codes)

    def _undeclared_entity(self, entity: str, is_parameter: bool) -> None:
        """The DTD is never fetched, but everyone knows what `&nbsp;` means."""
        self._text(html.entities.html5.get(entity + ";") or self._refuse_entity(entity))

    def _refuse_entity(self, entity: str) -> NoReturn:
        self._fail(f"the entity {listing([entity])} is not expanded, for safety; write its text out instead")

    def _fail(self, problem: str) -> NoReturn:
        raise DataError.at(self._name, self._parser.CurrentLineNumber, problem)
