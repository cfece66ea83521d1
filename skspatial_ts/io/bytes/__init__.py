"""The Bytes stage: a file or a download, out of any archive, and its text."""
