"""The errors that a user can cause, and mend."""


class SeqalignError(Exception):
    """A failure explained in one line: where it happened, why, and what to do."""


class DataError(SeqalignError):
    """A file, a model or a corpus cannot be read, written or used."""

    @classmethod
    def at(cls, path: str, line: int | None, problem: str) -> "DataError":
        """The error for a place in a file; lines count from 1."""
        return cls(f"{path}: {problem}" if line is None else f"{path}:{line}: {problem}")


class UsageError(SeqalignError, ValueError):
    """A setting is out of range, or two settings do not go together."""
