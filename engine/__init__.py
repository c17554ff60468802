"""Time, frames, forces, integrators, measurements, estimators, controllers and the stepping loop."""
