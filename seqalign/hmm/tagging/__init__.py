"""A lexicalised trigram HMM tagger, and a word segmenter made from it."""
