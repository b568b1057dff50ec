"""The explorer: levers, an emulator of their effects, and the run that makes it."""
