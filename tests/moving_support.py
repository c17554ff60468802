"""An orbit with a truth and a prior, for the tests that move the present time."""

ORBIT = """
ENT TO 2021-06-01T00:00:00
ENT GRAVITY 2 0
ENT TST ELEMENTS 7000 0.001 51 0 0 0
ENT EST ELEMENTS 7000.01 0.001 51 0 0 0
ENT P SIGMA 100 100 100 m 0.1 0.1 0.1 m/s
ENT SIGMA(POS) 5 m
ENT DT 300
"""
