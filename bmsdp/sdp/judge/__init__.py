"""Makes proofs for the checker: from any point to a bound, and the best cut and bound of a solve."""
