"""Limits on input, far above real use, so that a mistake is refused at once."""

MAX_FILE_BYTES = 20_000_000
MAX_RESULT_BYTES = 1_000_000_000
MAX_EXPRESSION_CHARACTERS = 200_000
MAX_NESTING = 100
MAX_STATES = 100_000
MAX_ARRAY_RANGE = 10_000
MAX_EXPANDED_TERMS = 1_000_000  # in a whole model, once its functions, arrays and sums are written out
