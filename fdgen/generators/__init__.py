"""Families of graphs, and negatives made from them.

Every draw comes from the row's own stream. A change in what is drawn, or in which order, changes
the rows of users' datasets.
"""
