"""A drawing of a small model, in Graphviz's DOT language."""

from collections.abc import Mapping

from seqalign.errors import DataError
from seqalign.hmm.kernels.model import HMM
from seqalign.hmm.kernels.outputs import Normal

_MOST_ARCS = 400
_MOST_SYMBOLS = 5


def to_dot(model: HMM, *, min_probability: float = 0.0) -> str:
    """States with their likeliest output, and the arcs of at least `min_probability`, dashed if empty."""
    if (count := (model.arcs.probability >= min_probability).sum()) > _MOST_ARCS:
        raise DataError(f"{count} arcs are too many to draw (the limit is {_MOST_ARCS}); raise --min-prob")
    tables = model.tables()
    nodes = {state: f"s{number}" for number, state in enumerate(model.states)}
    lines = [
        "graph [rankdir=LR, nodesep=0.5]",
        'node [shape=box, style="rounded,filled", fillcolor="#eef3fa", fontname=Helvetica]',
        "edge [fontname=Helvetica, fontsize=11]",
        "start [shape=point, width=0.12, fillcolor=black]",
    ]
    for state, node in nodes.items():
        output = (
            f'<br/><font point-size="11">{text}</font>'
            if (text := _output(tables.emissions.get(state)))
            else ""
        )
        lines.append(f"{node} [label=<<b>{_escape(state)}</b>{output}>]")

    def draw(source: str, target: str, probability: float, notes: str, style: str = "solid") -> None:
        if probability >= min_probability:
            label = f"<b>{probability:.3g}</b><br/>{notes}" if notes else f"{probability:.3g}"
            look = f"style={style}, penwidth={0.6 + probability:.2f}"
            lines.append(f"{source} -> {nodes[target]} [label=<{label}>, {look}]")

    for target, probability in tables.initial.items():
        draw("start", target, probability, "")
    for source, row in tables.transitions.items():
        for target, probability in row.items():
            draw(nodes[source], target, probability, _output(tables.emissions.get((source, target))))
    for source, row in tables.empty.items():
        for target, probability in row.items():
            draw(nodes[source], target, probability, "ε", "dashed")
    return "digraph hmm {\n" + "".join(f"  {line};\n" for line in lines) + "}"


def _output(row: Mapping[str, float] | Normal | None) -> str:
    if isinstance(row, Normal):
        pairs = zip(row.mean, row.variance, strict=True)
        lines = [f"μ {mean:.3g}, σ² {variance:.3g}" for mean, variance in pairs]
    else:
        likeliest = sorted((row or {}).items(), key=lambda item: -item[1])[: _MOST_SYMBOLS + 1]
        lines = [f"{_escape(symbol)}: {probability:.3g}" for symbol, probability in likeliest]
    return "<br/>".join(lines[:_MOST_SYMBOLS] + ["…"] * (len(lines) > _MOST_SYMBOLS))


def _escape(name: str) -> str:
    """Text that stays text in an HTML-like label, where Graphviz would also expand \\N and its kin."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)
    return "".join(
        f"&#{ord(letter)};" if letter in '&<>"[]' else letter for letter in shown.replace("\\", "\\\\")
    )
