"""The ppgrig command."""
