"""The Dutch forest plot model."""
