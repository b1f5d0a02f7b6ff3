"""Tables, summaries, plots and HTML: pure functions of the records."""
