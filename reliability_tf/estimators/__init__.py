"""Classical estimators of a failure probability, one file a method."""
