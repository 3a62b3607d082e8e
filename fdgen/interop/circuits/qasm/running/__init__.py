"""Running statements: scopes, expressions, gates and subroutines."""
