"""The ladder: every baseline model on each of several corpora, called rungs, in one table and one plot."""
