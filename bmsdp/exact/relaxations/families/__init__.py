"""The valid inequalities, each kind with its rows, its right-hand side, its merging and its separation.

A list of inequalities is the certificate's `Family`. Its nodes count from 1, so that each can carry a sign.
"""
