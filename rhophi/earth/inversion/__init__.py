"""From readings to layered ground (Collett and Jensen 1982, GSC Paper 81-15, II to V).

A model is an array whose last axis is rho1, h1, rho2, h2, ... A response is ln Z, with Z scaled so that
its real part is ln(rho_a) / 2 and its imaginary part the phase in radians.
"""
