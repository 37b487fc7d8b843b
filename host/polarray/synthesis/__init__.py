"""Finds words: the search, its proof, and the paper's genetic algorithm."""
