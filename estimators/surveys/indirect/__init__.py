"""Synthetic, composite and regression estimates, which need no variance model."""
