"""Baum-Welch on Spark: spark-submit jobs/baum_welch.py --states 45 -i SEQUENCES -o MODEL.hmm"""

from seqalign.cli.main import job

if __name__ == "__main__":
    job("hmm", "fit")
