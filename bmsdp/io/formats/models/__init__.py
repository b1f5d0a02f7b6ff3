"""The files of QUBOs and Ising models."""
