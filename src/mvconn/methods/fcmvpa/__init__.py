"""Functional connectivity multivariate pattern analysis (Nieto-Castanon 2022)."""

from mvconn.methods.fcmvpa._eigenpatterns import FcmvpaResult, eigenpatterns

__all__ = ["FcmvpaResult", "eigenpatterns"]
