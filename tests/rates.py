from scipy.stats import binom


def assert_nominal(rejections, alpha=0.05, at_most=False):
    """The count of rejections lies in the central 99.9% of what a valid test gives."""
    low, high = binom.interval(0.999, len(rejections), alpha)
    assert (0 if at_most else low) <= sum(rejections) <= high, (sum(rejections), len(rejections))
