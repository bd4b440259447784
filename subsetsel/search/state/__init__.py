"""What the searches share: the population, oracle states and item sets."""
