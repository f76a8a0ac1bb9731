"""`ecgflow analyze`: one module a kind, each from a file to an `Analysis`."""
