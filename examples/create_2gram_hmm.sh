#!/bin/sh
# The unsmoothed bigram HMM of the word/TAG lines on stdin.
set -eu
if [ $# -ne 1 ]; then
    echo "usage: cat training_data | $0 output_hmm" >&2
    exit 2
fi
# The checkout's own environment serves when seqalign is not on the PATH.
PATH="$PATH:$(dirname -- "$0")/../.venv/bin"
exec seqalign hmm train --order 2 --output="$1"
