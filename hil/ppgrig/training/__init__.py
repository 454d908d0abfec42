"""Training the network of tdhr-lstm: targets, examples, then the fit."""
