"""The paper's experiments, run again on simulated channels."""
