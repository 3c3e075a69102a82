"""Models and the algorithms over them: arrays in, arrays out, with no files and no Spark."""
