"""Raw inputs into fields, and measuring the corrections for that."""
