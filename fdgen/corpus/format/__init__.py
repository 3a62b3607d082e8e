"""What a dataset is on disk: its columns, their encoding, and the manifest.

A dataset's rows are numbered within each cell, and cut into tasks. A task is the work that one process does at a time.
It writes a Parquet file, called a shard, for each split that gets any of its rows. The manifest lists tasks and shards.
"""
