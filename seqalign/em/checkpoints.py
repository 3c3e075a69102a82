"""Parquet checkpoints, one per iteration, of which the newest two are kept."""

import dataclasses
from collections.abc import Mapping, Sequence

import pyarrow as pa

from seqalign.em.loop import Iteration
from seqalign.errors import DataError
from seqalign.storage import files, folder
from seqalign.storage.workspace import Workspace

FOLDER = "checkpoints"
_KIND = "checkpoint"
_KEPT = 2


class Checkpoints:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._root = files.join(workspace.path, FOLDER)

    def save(self, tables: Mapping[str, pa.Table], history: Sequence[Iteration]) -> None:
        self._workspace.check_lock()
        path = files.join(self._root, f"{len(history):06d}")
        files.remove(path)
        folder.write_folder(path, _KIND, tables, {"history": [dataclasses.asdict(step) for step in history]})
        for old in self._paths()[:-_KEPT]:
            _discard(old)

    def latest(self) -> tuple[dict[str, pa.Table], list[Iteration]] | None:
        """The newest whole checkpoint. A damaged one is reported and retired, so that a retry can proceed."""
        for path in reversed(self._paths()):
            if not folder.is_stored(path):
                continue
            try:
                stored = folder.StoredFolder.open(path, _KIND)
                return stored.tables(), [Iteration(**step) for step in stored.manifest["history"]]
            except DataError as error:
                files.remove(files.join(path, folder.MANIFEST))
                raise DataError(f"{error}; run the same command again to resume from before it") from error
        return None

    def clear(self) -> None:
        files.remove(self._root)

    def _paths(self) -> list[str]:
        return [files.join(self._root, name) for name in folder.visible_names(self._root) if name.isdigit()]


def _discard(path: str) -> None:
    """The manifest goes first, so that a half-removed checkpoint is never taken for a whole one."""
    files.remove(files.join(path, folder.MANIFEST))
    files.remove(path)
