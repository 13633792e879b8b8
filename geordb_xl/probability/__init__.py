"""The uncertainty model: from independent standard normal numbers to physical values, and back."""
