"""Checking a flow, or the proof that there is none, against the definition and with nothing of any finder."""
