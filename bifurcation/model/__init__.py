"""Expressions, the Model, and its compiled derivatives."""
