"""Test plans: what a relay test set does, for any design, on any bench."""
