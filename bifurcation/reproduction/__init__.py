"""Studies: figures and claims, written and checked."""
