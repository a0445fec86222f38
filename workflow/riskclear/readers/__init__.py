"""One module per raw format. Readers know files, not markets."""
