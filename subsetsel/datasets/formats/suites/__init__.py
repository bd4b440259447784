"""What a test run leaves behind: coverage.py's data file, and JUnit XML."""
