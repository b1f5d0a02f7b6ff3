"""From the bytes of a file to lines, fields and columns."""
