"""Word alignment and hidden Markov models, trained by EM in one process or on Apache Spark."""

__version__ = "0.1.0"
