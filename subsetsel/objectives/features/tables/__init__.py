"""Tables as people have them: with text, categories, dates and missing values."""
