"""Files that outlive a command: the stored run, and the folder of results."""
