"""AUTO: from files to an orbit, by way of ordinary commands. `course.py` has the order of the stages."""
