"""Whether counts contradict an order: the test, and the warning of `update`."""
