"""Learning where best responses never settle: each consumer's learner, and apart from it the check of what is learnt.

A table of `books` here holds the same days in every book, one book after another.
"""
