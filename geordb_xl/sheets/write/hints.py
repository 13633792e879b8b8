"""What the Uncertainty sheet says to the person who fills it in. Excel shows at most 255 characters of a prompt.

A hint may end with "Manual: Page > Heading.", by the titles that the ribbon's Manual button shows.
"""

INTRODUCTION = (
    "Say what is uncertain, what counts as failure, and what you may choose. Fill in the yellow cells that you need.",
    "A blue cell ties its row to your calculation: type = and click the cell there.",
    "Select a cell to see a hint. Blank rows are skipped; insert more as you need them. Manual: The sheet.",
)
FURTHER_COLUMNS = "Click + above for more columns."
FURTHER_TABLES = "The tables below are for the studies that need them."

TABLES = {
    "Random variables": "Give the Mean with SD or COV, or point to your Tests. Manual: Statistics.",
    "Correlations": "Between -1 and 1, in one of the two columns. Pairs left out are independent.",
    "Design parameters": "List the Values, or give From, To and Step. Size needs no Step. Manual: Sizing.",
    "Failure modes": "The design fails when any of these does. Manual: The sheet > Failure modes.",
    "Goal Seek": "A number that you find by trial is found again for every sample. Manual: Goal Seek and VBA.",
    "Outputs": "Other results to summarise.",
    "Monitoring": "Cell is the model's prediction of the reading. Manual: Monitoring.",
    "Random fields": "Cell, X and Y are ranges of one size. A length may be inf. Manual: Random fields.",
    "Field observations": "Values found in the ground, with the error of the test. Manual: Random fields.",
    "Accepted": "Warnings and questions that you accept. The report shows your reason. Manual: Findings.",
    "Settings": "All are optional. Manual: The sheet > Settings.",
}

COLUMNS = {
    "Distribution": "If in doubt: lognormal for what cannot be negative, such as a strength or a stiffness; normal "
    "for a unit weight or a friction angle; Gumbel for the greatest load in a period.",
    "Mean": "The mean of the quantity itself, also for a lognormal one. Leave it blank if you give Tests.",
    "SD": "Standard deviation, in the quantity's own unit. About two values in three lie within one SD of the mean.",
    "COV": "SD over the mean, as 0.15 or 15%. Give this or SD.",
    "Tests": "Your test results: a range such as Lab!B2:B40, a list such as 52; 61; 47, or a name that picks them. "
    "Leave Mean blank, and choose normal or lognormal. With fewer than about 10 tests, give a typical COV too. "
    "Manual: Statistics.",
    "Number of tests": "If a site report gives only the Mean and the SD or COV of its tests: how many there were.",
    "Depths": "The depth of each of the Tests, cell for cell. Close readings, as from a cone, then count as fewer "
    "tests, and you are told of a trend.",
    "Boreholes": "The borehole or sounding of each of the Tests, cell for cell. Blank means that all are from one.",
    "At depth": "For a property that changes with depth. A line is fitted to the Tests, and the variable is the "
    "property at this depth. It needs Depths.",
    "Period": "For a load: the row describes its largest value in so many years. Give 1 for a code's wind or snow. "
    "It is converted to the Reference period. Manual: Statistics > Loads.",
    "Shift": "Where a lognormal, gamma or Weibull distribution starts, if not at 0. The Mean is still that of the "
    "quantity itself.",
    "Shape": "Of a GEV distribution: above 0 for a heavy upper tail, below 0 for an upper limit. 0 is Gumbel.",
    "Probabilities": "One for each of the Values. For discrete: its probability, and they add up to 1. For table: the "
    "probability that it is exceeded.",
    "Correlation": "Pearson's coefficient, as CORREL gives it.",
    "Rank correlation": "Spearman's coefficient, in place of Correlation. It suits any pair of distributions.",
    "Property": "What kind of quantity this is. You are then told its typical COV, and when yours is unusual. "
    "Manual: Statistics > Typical values.",
    "Lower": "The least possible value. Needed for uniform, log-uniform, triangular, PERT and beta; it "
    "truncates the others.",
    "Upper": "The greatest possible value. Needed for uniform, log-uniform, triangular, PERT and beta; it "
    "truncates the others.",
    "Mode": "The most likely value of a triangular or PERT distribution.",
    "Characteristic": "The characteristic value, to which partial factors refer. With a COV or SD and a blank Mean, "
    "it sets the mean. A cautious estimate of a mean is no 5% fractile: give its Tests instead. "
    "Manual: Statistics.",
    "Fractile": "The probability of a value below the characteristic one: 5% for a strength. A code's wind or "
    "snow is 98%, with a Period of 1.",
    "Variance reduction": "From 0 to 1: the share of the variance that is left after averaging over the zone that "
    "fails. Blank is 1, a point, which is the cautious choice.",
    "Averaging length": "The length of ground over which the failure averages this property. Give Scale of "
    "fluctuation too, in the same unit, and leave Variance reduction blank. Manual: Statistics > Averaging over space.",
    "Scale of fluctuation": "The distance over which the property stays alike: often 1 to 3 m vertically, and about "
    "ten times that horizontally.",
    "Cell": "Type = and click the cell in your calculation. For an input that is typed in several cells, list their "
    "addresses with semicolons: Model!C5; Check!K9",
    "Values": "Numbers or names, with semicolons between them: 1.0; 1.2; 1.5 or HP12x53; HP14x73",
    "Fails when": "Such as < 1 or > 25. For a cell that shows a word: <> OK, = NG or = FALSE.",
    "On error": "What a sample counts as if this response is an error, a blank or a text. Blank follows the setting.",
    "Safe text": "Texts that this cell may show and that mean safe, with semicolons between them: n/a; too dense",
    "Component": "Rows with one Name and different labels here fail only when all of them do.",
    "Set cell": "Type = and click the cell that must reach the value.",
    "To value": "A number; or min or max, which need Lower and Upper.",
    "By changing": "Type = and click the typed number that is to be found.",
    "Error SD": "The standard deviation of the measurement's error, in its own unit.",
    "Error COV": "The error as a share of the value, such as 10%. Give this or Error SD.",
    "Code": "The code that Check or Run shows with the finding, such as model-factor.",
    "Where": "The cell that the finding names, or the name of its row or design. Blank accepts all with this code.",
    "Reason": "Why the result can be relied on all the same. A checker will read it.",
}
COLUMNS_OF = {
    "Random variables": {"Values": "For discrete or table: a range, or numbers with semicolons between them."},
    "Goal Seek": {"Lower": "The search stays above this.", "Upper": "The search stays below this."},
    "Failure modes": {"Cell": "Type = and click the result, such as a factor of safety. Any formula will do."},
    "Outputs": {"Cell": "Type = and click the result."},
    "Monitoring": {
        "Cell": "Type = and click the cell that predicts the reading.",
        "Values": "The readings to tabulate, with semicolons between them.",
    },
    "Random fields": {
        "Distribution": "",
        "Mean": "One number, or a range of the field's size.",
        "Cell": "The range that holds the property, as text: Section!C5:Z40",
    },
}

SETTINGS = {
    "Target Pf": "The largest acceptable probability of failure. Give one of these three targets.",
    "Target beta": "The least acceptable reliability index.",
    "Consequence class": "Of EN 1990. CC1, CC2 and CC3 ask for a beta of 3.3, 3.8 and 4.3 in 50 years.",
    "Reference period": "The years that Pf is for: 50 if blank. A class takes 1 or 50. Give each load its Period.",
    "Cost": "The cell to minimise among the designs that meet the target.",
    "Method": "auto chooses how to simulate, and stops when it is precise enough. Blank means mcs.",
    "Precision": "The COV to which auto finds each probability. 5% if blank.",
    "Budget": "The most evaluations of the model that auto may spend.",
    "Seed": "The same seed repeats a run exactly. If blank, one is drawn and reported.",
    "On error": "What a sample counts as if its response is an error or a blank.",
    "Engine": "auto compiles the formulas, and turns to live Excel only if it must.",
    "Samples": "For mcs and expanded: for each design. Allow at least 100 / Target Pf.",
    "Samples per level": "For ss and gss.",
    "p0": "For ss and gss: the probability of each level, given the last. 0.1 if blank.",
    "Smallest Pf": "Smaller probabilities are given only as bounds. Target / 100 if blank.",
}
