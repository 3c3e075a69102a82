"""Turn text into a Parquet corpus. Run with spark-submit; takes the flags of `seqalign prepare`."""

from seqalign.cli.main import job

if __name__ == "__main__":
    job("prepare")
