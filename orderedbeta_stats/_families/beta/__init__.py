"""The ordered beta distribution: its model, its samplers, and the engines that solve it."""
