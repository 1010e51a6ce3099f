"""Group inference on arrays: linear models, permutation tests, clusters and TFCE."""

from mvconn.stats._permutation import PermutationResult, permutation_test
from mvconn.stats._tfce import tfce
from mvconn.stats._wilks import WilksResult, wilks

__all__ = ["PermutationResult", "WilksResult", "permutation_test", "tfce", "wilks"]
