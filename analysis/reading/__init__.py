"""Read users' own files, as people really save them."""
