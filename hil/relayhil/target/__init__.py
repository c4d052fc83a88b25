"""A design joined to the firmware: its wiring, its settings, its sources and its budget."""
