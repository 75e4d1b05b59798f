"""The paper's experiments, run again on simulated channels.

Start with `experiments`, which runs the simulation `study` and the corridor `campaign`. `report`
sets their results beside the paper's.
"""
