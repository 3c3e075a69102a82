"""Link the words of a corpus. Run with spark-submit; takes the flags of `seqalign align`."""

from seqalign.cli.main import job

if __name__ == "__main__":
    job("align")
