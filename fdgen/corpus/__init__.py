"""Datasets: from a config to Parquet shards, and back."""
