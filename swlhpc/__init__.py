"""One-dimensional fluids with competing interactions: exact solutions and Monte Carlo."""

__version__ = "1.0.0"
