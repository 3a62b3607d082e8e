"""Users' graphs, on their way in and out: graph files, circuits, diagrams, other libraries' graphs, and pictures."""
