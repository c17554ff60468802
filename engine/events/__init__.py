"""When things happen along an orbit: passes, eclipses, apsides and nodes."""
