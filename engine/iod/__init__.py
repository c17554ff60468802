"""An initial orbit from observations alone: two-body candidates, refined by least squares."""
