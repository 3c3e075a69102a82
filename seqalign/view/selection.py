"""Which pairs to draw."""

import re
import sys
from dataclasses import dataclass

from seqalign.errors import UsageError

_SPAN = re.compile(r"([0-9]{1,15})(?:(-)([0-9]{0,15}))?")
UNBOUNDED = sys.maxsize


@dataclass(frozen=True)
class Selection:
    """Ranges of pair ids, which count from 0."""

    spans: tuple[range, ...]

    @classmethod
    def first(cls, count: int) -> "Selection":
        return cls((range(count),))

    @classmethod
    def parse(cls, text: str) -> "Selection":
        """From line numbers as users write them: `3`, `1-5,9`, `100-` or `all`."""
        return cls.first(UNBOUNDED) if text == "all" else cls(tuple(map(_span, text.split(","))))

    @property
    def stop(self) -> int:
        return max(span.stop for span in self.spans)

    def __contains__(self, pair_id: int) -> bool:
        return any(pair_id in span for span in self.spans)


def _span(text: str) -> range:
    if match := _SPAN.fullmatch(text.strip()):
        first, dash, last = match.groups()
        span = range(int(first) - 1, int(last or UNBOUNDED) if dash else int(first))
        if span.start >= 0 and span:
            return span
    raise UsageError(f"--pairs takes line numbers from 1, as in 3, 1-5,9, 100- or all, not {text!r}")
