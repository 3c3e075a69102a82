"""The training curve: log-likelihood at each iteration, one line for each stage."""

import itertools
import math
from collections.abc import Sequence

from seqalign.view.markup import folded_table, text

_LEFT, _RIGHT, _TOP, _BOTTOM = 96, 620, 34, 190
_MOST_TICKS = 15


def draw_curve(log_likelihoods: Sequence[tuple[str, float]]) -> str:
    """A section of the page, from (stage, log-likelihood) per iteration. Empty if there are none."""
    steps = [(number, *step) for number, step in enumerate(log_likelihoods, 1) if math.isfinite(step[1])]
    if not steps:
        return ""
    low, high = min(step[2] for step in steps), max(step[2] for step in steps)

    def x(number: int) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (number - 0.5) / len(log_likelihoods), 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * ((value - low) / (high - low) if high > low else 0.5), 1)

    parts = [
        f'<path class="rule" d="M{_LEFT} {y(value)}H{_RIGHT}"/>'
        f'<text x="{_LEFT - 8}" y="{y(value) + 4}" text-anchor="end">{_figure(value)}</text>'
        for value in sorted({low, (low + high) / 2, high})
    ]
    parts += [
        f'<text x="{x(number)}" y="{_BOTTOM + 22}">{number}</text>'
        for number, _, _ in steps[:: math.ceil(len(steps) / _MOST_TICKS)]
    ]
    for stage, group in itertools.groupby(steps, key=lambda step: step[1]):
        points = [(x(number), y(value)) for number, _, value in group]
        parts.append(f'<polyline points="{" ".join(f"{across},{down}" for across, down in points)}"/>')
        parts += [f'<circle cx="{across}" cy="{down}" r="3.5"/>' for across, down in points]
        middle = (points[0][0] + points[-1][0]) / 2
        parts.append(f'<text class="stage" x="{middle:.1f}" y="{_TOP - 16}">{text(stage)}</text>')

    label = f"Log-likelihood goes from {_figure(steps[0][2])} to {_figure(steps[-1][2])}"
    rows = ((str(number), stage, _figure(value)) for number, stage, value in steps)
    return (
        "<section><h2>Training <small>log-likelihood by iteration</small></h2>"
        f'<svg class="curve" viewBox="0 0 {_RIGHT + 20} {_BOTTOM + 32}" role="img" aria-label="{label}">'
        f"{''.join(parts)}</svg>"
        f"{folded_table('Values as a table', ('Iteration', 'Stage', 'Log-likelihood'), rows)}</section>"
    )


def _figure(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 1000 else 2}f}".replace("-", "−")
