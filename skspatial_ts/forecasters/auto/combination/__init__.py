"""From validated members to one distribution: weights, errors and reconciliation."""
