"""Text files: models, observation sequences, tagged sentences and training constraints."""
