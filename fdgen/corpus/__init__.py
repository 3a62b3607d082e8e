"""Datasets: from a config to Parquet shards, and back.

generate.py tells how a dataset is written, and manifest.py and columns.py say what it is on disk. Users' own graphs
(importing.py) join that path at its tasks, and copies of stored rows (merging.py) where it publishes.
reading.py and indexed.py give the rows back. verify.py asks whether they are right, and audit.py whether they give
their verdicts away.
"""
