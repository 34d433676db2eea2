"""Tools that know nothing of orders: polynomials on panels, meshes, tables and weights."""
