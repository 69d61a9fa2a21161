"""One module a chip: its levels and its wire protocol."""
