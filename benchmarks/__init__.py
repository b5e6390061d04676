"""Speed and accuracy. `python -m benchmarks --data DIR` runs them all."""
