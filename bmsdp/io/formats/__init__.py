"""The file formats: one reader each, and the choice between them."""
