"""Plans, runs, records and reports a benchmark."""
