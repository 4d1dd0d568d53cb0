"""The immutable results that the analyses return."""
