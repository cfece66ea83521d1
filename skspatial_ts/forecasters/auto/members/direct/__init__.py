"""The learners that forecast each step straight from the origin."""
