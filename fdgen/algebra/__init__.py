"""Fields, exact linear algebra, DAG order and random streams. Nothing here knows about graphs."""
