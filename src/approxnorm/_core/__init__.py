"""One call on plain arrays: the operation, its operands, and exact arithmetic on them."""
