"""The examples in the manual run, and print what it says."""

import doctest
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["hmm.md", "tagging.md"])
def blocks(request, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / request.param).read_text("utf-8")
    return lambda language: "".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE))


def test_commands(blocks):
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", blocks("console"), re.MULTILINE)
    assert steps
    for command, shown in steps:
        done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
        assert (done.returncode, done.stdout) == (0, shown), f"{command}\n{done.stderr}"


def test_python(blocks):
    session = doctest.DocTestParser().get_doctest(blocks("pycon"), {}, "manual", None, None)
    result = doctest.DocTestRunner().run(session)
    assert result.attempted
    assert not result.failed
