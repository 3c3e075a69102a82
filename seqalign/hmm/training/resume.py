"""Checkpoints of a Baum-Welch run. Only parameters are stored: the same start gives the same structure."""

import contextlib
import dataclasses
import logging
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from seqalign.em import checkpoints
from seqalign.em.loop import Iteration
from seqalign.hmm.kernels.model import HMM
from seqalign.hmm.kernels.outputs import Discrete
from seqalign.hmm.settings import FitOptions, Pruning
from seqalign.hmm.training.maximize import Ties
from seqalign.storage.workspace import open_workspace

log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Progress:
    store: checkpoints.Checkpoints

    def save(self, model: HMM, history: Sequence[Iteration]) -> None:
        arrays = {"arcs": model.arcs.probability, "outputs": model.outputs.parameters}
        self.store.save({name: pa.table({"value": array}) for name, array in arrays.items()}, history)

    def latest(self, start: HMM) -> tuple[HMM, Sequence[Iteration]]:
        found = self.store.latest()
        if found is None:
            return start, ()
        tables, history = found
        log.info("resuming after iteration %d", len(history))
        arcs = dataclasses.replace(start.arcs, probability=tables["arcs"]["value"].to_numpy())
        outputs = start.outputs.with_parameters(tables["outputs"]["value"].to_numpy())
        return dataclasses.replace(start, arcs=arcs, outputs=outputs), history


@contextlib.contextmanager
def open_progress(path: str, identity: Mapping[str, Any], *, overwrite: bool) -> Iterator[Progress]:
    with open_workspace(path, "Baum-Welch run", overwrite=overwrite) as workspace:
        workspace.claim(identity, owned=lambda name: name == checkpoints.FOLDER)
        yield Progress(checkpoints.Checkpoints(workspace))


def describe_run(start: HMM, data: int, ties: Ties, options: FitOptions, pruning: Pruning) -> dict[str, Any]:
    """All that the result depends on."""
    arrays = [*dataclasses.astuple(start.arcs), start.outputs.parameters]
    if isinstance(start.outputs, Discrete):
        arrays.append(start.outputs.keys)
    checksums = {
        "the data": data,
        "the starting model": zlib.crc32(b"".join(array.tobytes() for array in arrays)),
        "the ties": zlib.crc32(repr(ties).encode()),
    }
    named = {name: f"{checksum:08x}" for name, checksum in checksums.items()}
    return {**named, **dataclasses.asdict(options), **dataclasses.asdict(pruning)}
