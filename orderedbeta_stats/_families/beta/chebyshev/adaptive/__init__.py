"""The adaptive route: one table at a time, on meshes that are refined until they resolve it."""
