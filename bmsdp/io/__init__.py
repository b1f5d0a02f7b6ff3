"""All that turns a file or an object into a graph, a model or a partition, and the writers."""
