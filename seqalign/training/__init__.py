"""Training alignment models: from a corpus, through the EM loop, to a stored folder."""
