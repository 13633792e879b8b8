"""What is concluded from a Run or from a model, as numbers. The words and tables for them belong in `reports`.

choice.py        chooses the cheapest design that meets the target
doubts.py        says what a verdict leaves open, and what would settle it
designs.py       finds the design that a user names
system.py        finds the failure modes that represent a system
design_points/   finds design points and partial factors, for `form` and `explain`
size/, form/, explain/, update/, monitoring/ and investigation/ each do the work of one command.
"""
