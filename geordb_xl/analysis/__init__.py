"""What a Run has to say: the design to choose, other scenarios, and the reasons for failure."""
