"""How finely a number is typed, which tells how unlikely it is to agree with another by chance."""


def resolution(number: float) -> float:
    """One unit of the last digit, as a share of the number: 1/105 for 10.5. The number must not be 0."""
    leading = f"{abs(number):.11e}".partition("e")[0].rstrip("0")  # Twelve digits leave out floating-point noise.
    return 1 / int(leading.replace(".", ""))


NO_CHANCE = 1e-3
"""Unrelated numbers seldom agree to this share, which takes four digits. Such agreement is evidence by itself."""
