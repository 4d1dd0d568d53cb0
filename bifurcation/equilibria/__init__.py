"""Equilibria: the search, their branches, stability and normal forms."""
