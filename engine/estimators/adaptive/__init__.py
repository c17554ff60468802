"""The adaptive filter of Sage and Husa: its settings, what it learns, and the filter itself."""
