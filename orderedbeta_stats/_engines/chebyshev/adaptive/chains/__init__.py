"""The adaptive route for chains, where hazards and windows keep the cost linear in n."""
