"""The alignment models: arrays in, arrays out."""
