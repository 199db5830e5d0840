"""Linear models with an intercept and random intercepts, as predint's `lmer_pi` functions need them.

    y = mu + Z_1 b_1 + ... + Z_k b_k + e

Z_j has a 0/1 column for each level of term j. The effects b_j and the residuals e are independent and normal, each with
a variance of its own. Read the files in this order:

1. `formula` reads the terms from a formula in lme4's syntax, and `response` reads its left side.
2. `fit` checks the design, and fits one response.
3. `reml` estimates the variances by restricted maximum likelihood, for many responses at once.
4. `maximum_likelihood` does the same by plain maximum likelihood.
"""
