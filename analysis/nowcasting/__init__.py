"""Estimate what is still to be reported, and test those estimates against later reports."""
