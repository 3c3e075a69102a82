"""`seqalign jobs`: where the spark-submit entry points are."""

import argparse
import os
import sys
from pathlib import Path

from seqalign.cli.arguments import example
from seqalign.errors import DataError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = example('spark-submit "$(seqalign jobs)/train_joint.py" -i corpus.en-fr -o model')


def run(arguments: argparse.Namespace) -> None:
    package = Path(__file__).resolve().parent.parent
    # A wheel carries the jobs inside the package; a checkout has them beside it.
    for folder in (package / "jobs", package.parent / "jobs"):
        if (folder / "align.py").is_file():
            sys.stdout.buffer.write(os.fsencode(folder) + b"\n")
            return
    raise DataError.at(str(package), None, "this installation has no jobs folder; install seqalign again")
