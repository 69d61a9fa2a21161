"""YAML in; frozen, typed objects or file:line errors out."""
