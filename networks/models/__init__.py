from networks.models.costs import CostBasis, Treatment

__all__ = ["CostBasis", "Treatment"]
