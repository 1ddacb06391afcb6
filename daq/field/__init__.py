"""Field work: logging I-V traces, and surveys of degradation."""
