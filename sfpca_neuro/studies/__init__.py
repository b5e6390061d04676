"""The demonstration, the case study and the paper's simulations."""
