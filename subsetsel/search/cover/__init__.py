"""Tools for objectives that are a table of items by elements."""
