"""Test plans, from their file to their report; and the demonstration."""
