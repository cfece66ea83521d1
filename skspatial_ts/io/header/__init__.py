"""The Header stage: find a grid's header, its rows of data, and which way time runs."""
