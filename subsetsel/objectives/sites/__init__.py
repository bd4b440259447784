"""Objectives on distances and similarities."""
