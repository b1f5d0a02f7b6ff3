"""Plan runs, execute them and store their records."""
