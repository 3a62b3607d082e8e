"""Timing the contestants on each instance, each in a process of its own."""
