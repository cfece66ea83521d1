"""All that only saved formats 1 and 2 need. The rest of the package knows today's format alone."""
