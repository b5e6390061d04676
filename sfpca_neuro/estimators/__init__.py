"""Estimators that join the adapters, the operators and the core."""
