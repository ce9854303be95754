"""Monte Carlo on a ring. `block.Block` evolves replicas; `simulation.simulate` also measures them."""
