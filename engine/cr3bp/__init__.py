"""The circular restricted three-body problem, and what all libration-point models share."""
