"""Experiments that reproduce the papers, and their figures."""
