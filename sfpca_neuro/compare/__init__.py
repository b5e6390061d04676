"""FastICA, the baselines of the paper, matching and recovery metrics."""
