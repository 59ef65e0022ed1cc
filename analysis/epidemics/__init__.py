"""Models of epidemics."""
