"""Monitoring: the failure probability as a function of what an instrument reads.

`bus` and `shortcut` each find how likely a reading is together with failure, and together with safety.
`evidence` turns the two into a probability, and `curves` into sensitivity indices and alarm levels.
"""
