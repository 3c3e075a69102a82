"""Pieces of HTML that the parts of the page share. Users' text is escaped here and nowhere else."""

import html
from collections.abc import Iterable, Sequence


def text(content: str) -> str:
    return html.escape(content)


def isolated(content: str) -> str:
    """Text that keeps its own direction, and leaves its neighbours theirs."""
    return f"<bdi>{text(content)}</bdi>"


def folded_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """What a drawing shows, as a table that opens on request."""
    head = "".join(f'<th scope="col">{text(heading)}</th>' for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{isolated(value)}</td>' for value in row)}</tr>" for row in rows)
    return (
        f"<details><summary>{text(title)}</summary>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></details>"
    )
