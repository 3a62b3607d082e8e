"""fdgen's own graph files, and telling the kinds of file apart."""
