"""One module per solver behind one protocol, the trust-region core and the registry."""
