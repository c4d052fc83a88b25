"""Algorithms on records. Each takes a record and returns a result, and prints nothing."""
