#!/bin/sh
# Warnings about a model's header and sums.
set -eu
if [ $# -ne 1 ]; then
    echo "usage: $0 input_hmm > warning_file" >&2
    exit 2
fi
# The checkout's own environment serves when seqalign is not on the PATH.
PATH="$PATH:$(dirname -- "$0")/../.venv/bin"
exec seqalign hmm check -- "$1"
