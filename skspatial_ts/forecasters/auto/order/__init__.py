"""AutoOrder: the choice of a model's transformation, differences, lags and pooling."""
