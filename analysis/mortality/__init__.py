"""Expected and excess deaths."""
