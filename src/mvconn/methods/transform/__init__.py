"""Linear pattern transformations between regions (Basti et al. 2019)."""

from mvconn.methods.transform._fit import TransformResult, fit

__all__ = ["TransformResult", "fit"]
