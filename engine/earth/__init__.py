"""Earth orbits."""
