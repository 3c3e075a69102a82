"""`python -m seqalign` is the `seqalign` command."""

from seqalign.cli.main import main

main()
