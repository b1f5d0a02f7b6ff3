"""The search spaces of the factor Y: projection, retraction and multipliers."""
