"""Complete cohort fertility from observed rates, and score the methods on the past."""
