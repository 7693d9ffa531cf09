"""Seeded small frames that draw on every model key, and what must be true of any of them."""
