"""Describe reporting delays: how long they are, and what they vary with."""
