"""Objectives whose items are the columns of a table."""
