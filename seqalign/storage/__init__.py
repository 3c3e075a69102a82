"""Files and stored folders, local or behind a Hadoop URI."""
