"""One Newton driver and the likelihoods that it maximises."""
