"""Edge lists in text: their layout, their labels, and what else they may be."""
