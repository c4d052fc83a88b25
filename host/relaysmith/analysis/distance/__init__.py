"""The distance relay on a record."""
