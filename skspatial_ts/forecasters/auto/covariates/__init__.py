"""What AutoSpatial does with covariates: tests, leads and groups."""
