"""Pictures of graphs and flows."""
