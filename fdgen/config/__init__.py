"""The TOML config: its keys, reading it, and the cells that its blocks span."""
