"""Tables, plots and pages, drawn from stored results alone.

A trial is one finder on one graph. A showing is one finder's trials in one cell, and a series is a run of cells that
differ along one axis, such as n. A league is the finders that are ranked against each other.
"""
