"""Other tools' circuits and ZX-diagrams, read into open graphs: one format to a file, and what they share."""
