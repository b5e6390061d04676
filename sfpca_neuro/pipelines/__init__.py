"""What a fit keeps, and the plain functions that the estimators call."""
