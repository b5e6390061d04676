"""What a fitted EvokedSFPCA keeps, and the functions that fit it and read amplitudes."""
