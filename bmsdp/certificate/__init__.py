"""The judge: projection to feasibility, the bracket on λmin(S), the proved bound and its file."""
