"""How soon frequency, ROCOF and vector-surge relays detect an island."""
