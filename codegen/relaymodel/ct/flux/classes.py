"""Shares of a fault's current, from the errors that the accuracy classes allow a CT."""

METERING = 0.005  # class 0.5
FAINT = 0.025  # half of class 5P
SLIGHT = 0.05  # class 5P
DEEP = 0.1  # class 10P
