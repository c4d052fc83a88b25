"""From the typed representation to C++: lowering, naming, printing."""
