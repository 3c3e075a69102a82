"""Parallel text: reading, tokenising, vocabularies and the Parquet corpus."""
