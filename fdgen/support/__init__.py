"""Folders, locks, processes, text, tables and plots. Nothing here knows about graphs."""
