"""Regional growth from length modes alone (Zhou et al. 2020)."""
