#!/bin/sh
# The interpolated trigram HMM of the word/TAG lines on stdin.
set -eu
if [ $# -ne 5 ]; then
    echo "usage: cat training_data | $0 output_hmm l1 l2 l3 unk_prob_file" >&2
    exit 2
fi
# The checkout's own environment serves when seqalign is not on the PATH.
PATH="$PATH:$(dirname -- "$0")/../.venv/bin"
exec seqalign hmm train --order 3 --output="$1" --lambdas "$2" "$3" "$4" --unk-probs="$5"
