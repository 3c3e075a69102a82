import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into a fresh working folder, and return its short name."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write_file
