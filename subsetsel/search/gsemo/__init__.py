"""The algorithms of Neumann and Witt (2023)."""
