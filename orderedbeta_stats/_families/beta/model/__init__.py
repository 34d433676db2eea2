"""From what callers see to what engines see."""
