"""Birth intervals from micro data: rosters, histories, spells, the fit and its projection.

The model is that of Kim and Shin, "Fertility Prediction using Micro Data".
"""
