"""From Python to the typed representation: source, subset check, types, effects."""
