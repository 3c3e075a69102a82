"""Train the HMM aligner. Run with spark-submit; takes the flags of `seqalign train`."""

from seqalign.cli.main import job

if __name__ == "__main__":
    job("train", "--model", "hmm")
