"""What a population projection takes: a population, death rates and net migrants."""
