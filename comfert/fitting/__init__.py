"""A country's targets, free parameters and loss, handed to the calibration package."""
