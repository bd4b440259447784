"""The least largest distance, as a sequence of covers."""
