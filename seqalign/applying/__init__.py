"""Using a trained model on chunks of text. The runner makes the output bytes, so the driver only writes."""
