"""Sites that can fill up: the best flow of clients to a subset, estimates of it, and bounds."""
