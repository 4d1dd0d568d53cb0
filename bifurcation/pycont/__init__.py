"""PyDSTool's PyCont as a second engine."""
