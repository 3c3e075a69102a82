"""Train the diagonal Model 2. Run with spark-submit; takes the flags of `seqalign train`."""

from seqalign.cli.main import job

if __name__ == "__main__":
    job("train", "--model", "ibm2")
