"""A folder for each family of models. `docs/development.rst` says how to add one."""
