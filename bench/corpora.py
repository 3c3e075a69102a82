"""The public corpora that the benchmarks run on."""

import os
from pathlib import Path


def data_folder() -> Path:
    """Where the public corpora are. They are not part of the project."""
    return Path(os.environ.get("SEQALIGN_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
