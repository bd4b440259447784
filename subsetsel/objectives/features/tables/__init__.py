"""Tables as people have them: with text, categories, dates and holes."""
