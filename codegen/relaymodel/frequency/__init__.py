"""Frequency estimators, and the meter that makes any of them fit for a relay."""
