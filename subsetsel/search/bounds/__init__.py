"""What proves an answer."""
