"""How labels are compared, and how they are understood as ages and classes."""
