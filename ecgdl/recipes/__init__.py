"""The data and steps that exist only to train the shipped models."""
