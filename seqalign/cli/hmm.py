"""`seqalign hmm`: build, check, use and fit general hidden Markov models."""

import argparse

from seqalign.cli import hmm_build, hmm_use
from seqalign.cli.hmm_common import add_actions


def configure(parser: argparse.ArgumentParser) -> None:
    actions = add_actions(
        parser,
        "seqalign hmm train -i tagged.txt -o bigram.hmm --order 2",
        "echo 'the dog barks' | seqalign hmm decode bigram.hmm",
    )
    hmm_build.add_to(actions)
    hmm_use.add_to(actions)


def run(arguments: argparse.Namespace) -> None:
    arguments.action(arguments)
