"""The command lines that more than one benchmark runs."""

import json
import subprocess
import sys
from pathlib import Path

from bench.measure import Command, environment


def eflomal(corpus: Path, folder: Path, *flags: str) -> Command:
    """Writes `forward` and `reverse` in the folder. eflomal lower-cases the text itself."""
    return ["eflomal-align", "-i", corpus, "-f", folder / "forward", "-r", folder / "reverse", *flags]


def systran(step: str, corpus: Path, folder: Path) -> Command:
    return [sys.executable, "-m", "bench.systran", step, corpus, folder]


def symmetrize(folder: Path, method: str) -> Command:
    """Combines the folder's `forward` and `reverse` into its `links`."""
    directions = [folder / "forward", folder / "reverse"]
    return ["seqalign", "symmetrize", *directions, "--method", method, "-o", folder / "links"]


def aer_percent(gold: Path, links: Path) -> float:
    command: Command = ["seqalign", "eval", gold, links, "--json"]
    return 100 * float(json.loads(subprocess.check_output(command, env=environment()))["aer"])
