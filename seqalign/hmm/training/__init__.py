"""Estimating models: by counting tagged text, and by Baum-Welch."""
