"""Lower bounds on λmin(S). `prover` is the way in, and chooses between the others."""
