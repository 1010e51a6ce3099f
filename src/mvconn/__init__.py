"""Multivariate brain connectivity. The Python interface is `mvconn.methods` and `mvconn.stats`."""

__version__ = "0.1.0"
