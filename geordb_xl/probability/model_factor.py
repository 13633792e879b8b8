"""The question whether a study that claims a code's reliability allows for the error of its calculation model."""

from geordb_xl.core.findings import Finding
from geordb_xl.core.study import Study
from geordb_xl.probability.distributions import marginal
from geordb_xl.probability.properties import is_model_factor


def model_factor_question(study: Study) -> list[Finding]:
    """The question, if a Consequence class sets the target and no model factor varies."""
    settings = study.settings
    factors = [variable for variable in study.variables if is_model_factor(variable)]
    if not settings.consequence_class or any(marginal(variable).sd for variable in factors):
        return []
    lack = f"'{factors[0].name}' has no scatter" if factors else "no variable here is a model factor"
    cause = (
        f"The target of {settings.consequence_class} assumes that the error of the calculation model is counted, but "
        f"{lack}, so Pf may be far too low."
    )
    cure = (
        "Multiply the resistance by a cell, and list that as a random variable named Model factor (often lognormal, "
        "Mean 1, SD 0.1 to 0.2), or give that name to the one that you have. Or say under Accepted why none is needed."
    )
    return [settings.finding("model-factor", "consequence_class", cause, cure)]
