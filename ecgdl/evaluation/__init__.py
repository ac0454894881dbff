"""Metrics and their intervals, as plain functions of arrays."""
