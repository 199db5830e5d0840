"""Linear models with an intercept and random intercepts."""
