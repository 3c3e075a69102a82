"""Using a trained model on shards of text. The runner makes the output bytes, so the driver only writes."""
