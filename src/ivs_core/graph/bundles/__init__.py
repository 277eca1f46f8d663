"""Nodes that stand for many terms of one shape, such as the attractions of all pairs."""
