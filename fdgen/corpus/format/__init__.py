"""What a dataset is on disk: its columns, their encoding, and the manifest."""
