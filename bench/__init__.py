"""Benchmarks beside peer programs. Run them from the checkout, as `python -m bench.NAME --help`."""
