"""TOML files: their one reader, and the layouts of the designs' settings."""
