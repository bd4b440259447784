"""Coverage, with its oracles and its bound."""
