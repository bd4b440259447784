"""One file per objective: its public class and its compiled oracle."""
