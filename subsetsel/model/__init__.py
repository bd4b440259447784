"""What a search is given and what it returns, and its contracts with an objective."""
