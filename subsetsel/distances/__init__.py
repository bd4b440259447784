"""The one place that turns points into distances."""
