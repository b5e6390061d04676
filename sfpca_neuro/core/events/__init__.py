"""Events that stand out from ongoing activity: finding, testing and reading them."""
