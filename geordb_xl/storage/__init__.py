"""Files that outlive a command, and that every later release must still read.

`stored_run` saves and loads a run, in the zip container of `archive`. `journal` keeps a solver's runs. `folder` guards
the folder of results, so that no file of someone else's is replaced. What the reports say belongs in `reports`.
"""
