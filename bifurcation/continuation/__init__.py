"""Pseudo-arclength continuation of any G(u) = 0. Nothing here knows about models."""
