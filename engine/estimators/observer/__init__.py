"""The nonlinear Luenberger observer: its settings, the design of its gains, and its analysis."""
