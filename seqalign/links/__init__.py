"""Word links: their text forms, symmetrisation and evaluation."""
