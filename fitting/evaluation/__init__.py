"""Measurements → Re, friction factors, uncertainties and flags."""
