"""What a running solve needs around it: its clock, workers, compiled code and HiGHS."""
