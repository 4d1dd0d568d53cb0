"""Next-generation matrices, invasion numbers and elasticities."""
