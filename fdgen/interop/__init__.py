"""Users' graphs, on their way in and out: files, answers under their names, other libraries' graphs, and pictures."""
