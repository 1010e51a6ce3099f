"""Multivariate pattern dependence (Anzellotti et al. 2017; Fang, Poskanzer & Anzellotti 2022)."""

from mvconn.methods.mvpd._cross_validation import MvpdResult, cross_validate

__all__ = ["MvpdResult", "cross_validate"]
