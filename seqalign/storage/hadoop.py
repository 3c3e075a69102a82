"""Any file system that Hadoop can reach, through the JVM of the running Spark driver."""

import contextlib
import os
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from seqalign.errors import DataError, UsageError
from seqalign.storage.local import busy, partial_name

# Remote stores have no lock that dies with its holder, so the holder keeps renewing a lease.
LEASE_SECONDS = 60.0


class HadoopFiles:
    def __init__(self, uri: str) -> None:
        pyspark = sys.modules.get("pyspark")
        context = pyspark.SparkContext._active_spark_context if pyspark else None
        if context is None:
            raise UsageError(f"{uri}: this kind of URI needs Spark; add --master, or give a local path")
        self._path = context._jvm.org.apache.hadoop.fs.Path
        self._store = _call(self._path(uri).getFileSystem, context._jsc.hadoopConfiguration())

    def exists(self, path: str) -> bool:
        return bool(_call(self._store.exists, self._path(path)))

    def is_folder(self, path: str) -> bool:
        return bool(_call(self._store.isDirectory, self._path(path)))

    def names(self, folder: str) -> list[str]:
        return sorted(
            entry.getPath().getName() for entry in _call(self._store.listStatus, self._path(folder))
        )

    def matches(self, pattern: str) -> list[str]:
        entries = _call(self._store.globStatus, self._path(pattern)) or []
        return sorted(entry.getPath().toString() for entry in entries)

    def remove(self, path: str) -> None:
        if self.exists(path):
            _call(self._store.delete, self._path(path), True)

    @contextlib.contextmanager
    def local_copy(self, path: str) -> Iterator[str]:
        with tempfile.TemporaryDirectory(prefix="seqalign-") as scratch:
            copy = os.path.join(scratch, self._path(path).getName())
            _call(self._store.copyToLocalFile, False, self._path(path), self._path("file", None, copy), True)
            yield copy

    @contextlib.contextmanager
    def output(self, path: str) -> Iterator[BinaryIO]:
        if self.is_folder(path):
            raise OSError("it is a folder")
        final = self._path(path)
        partial = self._path(final.getParent(), partial_name(final.getName()))
        with tempfile.NamedTemporaryFile(prefix="seqalign-") as scratch:
            with open(scratch.name, "wb") as stream:
                yield stream
            try:
                _call(
                    self._store.copyFromLocalFile,
                    False,
                    True,
                    self._path("file", None, scratch.name),
                    partial,
                )
                self.remove(path)  # HDFS does not rename onto an existing file
                if not _call(self._store.rename, partial, final):
                    raise OSError("the file system refused to rename it into place")
            finally:
                self.remove(partial.toString())

    @contextlib.contextmanager
    def lock(self, folder: str, name: str) -> Iterator[Callable[[], None]]:
        """Each claimant writes a lease of its own, then gives way if it sees another that is fresh."""
        mine = self._path(folder, f"{name}-{secrets.token_hex(8)}")
        stop = threading.Event()

        def renew() -> None:
            _call(lambda: self._store.create(mine, True).close())

        def keep_renewing() -> None:
            while not stop.wait(LEASE_SECONDS / 4):
                with contextlib.suppress(OSError):
                    renew()

        def rivals() -> list[Any]:
            entries = _call(self._store.listStatus, self._path(folder))
            leases = [entry for entry in entries if entry.getPath().getName().startswith(name + "-")]
            return [lease for lease in leases if lease.getPath().getName() != mine.getName()]

        def check() -> None:
            if any(time.time() - lease.getModificationTime() / 1000 < LEASE_SECONDS for lease in rivals()):
                raise busy(folder)

        def still_held() -> None:
            if not self.exists(mine.toString()):
                raise DataError.at(folder, None, "another run has taken this folder over")

        renew()
        renewer = threading.Thread(target=keep_renewing, daemon=True)
        renewer.start()
        try:
            check()
            for expired in rivals():
                self.remove(expired.getPath().toString())
            yield still_held
        finally:
            stop.set()
            renewer.join()
            self.remove(mine.toString())


def _call(method: Callable[..., Any], *arguments: Any) -> Any:
    """Call into the JVM, turning its exceptions into the OSError that a local file would raise."""
    from py4j.protocol import Py4JJavaError

    try:
        return method(*arguments)
    except Py4JJavaError as error:
        raise OSError(str(error.java_exception.getMessage()).splitlines()[0]) from error
