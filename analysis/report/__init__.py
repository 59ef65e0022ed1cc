"""Figures, tables and the scoreboard. Nothing here estimates anything."""
