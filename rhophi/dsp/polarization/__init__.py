"""The ellipses of E and H, and what their angle tells (Boerner, Kurtz & Jones 1993)."""
