"""Sweeps over uncertain parameters."""
