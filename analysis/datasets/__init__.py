"""The book's data: one loader a source, over a registry of pinned files."""
