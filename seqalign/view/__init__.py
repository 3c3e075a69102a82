"""Alignments drawn as text or as an HTML page."""
