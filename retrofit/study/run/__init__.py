"""Running a study: each case through its year, and through the later years of its life."""
