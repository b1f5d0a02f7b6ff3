"""Commands that parse, call and print. Nothing else in the package prints."""
