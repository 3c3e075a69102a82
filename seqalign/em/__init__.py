"""The EM loop, its counts, its checkpoints and the in-process runner."""
