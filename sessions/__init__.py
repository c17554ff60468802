"""What an operator has: the work in progress, its history, and the files that go in and out."""
