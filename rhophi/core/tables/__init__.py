"""Each result table, declared once as a typed row. A new module here is found by itself."""
