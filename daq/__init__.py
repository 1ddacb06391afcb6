"""The application. Scripts start from `daq.api`."""
