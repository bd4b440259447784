"""The estimators: they check the input, start runs and publish the results."""
