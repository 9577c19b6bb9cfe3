"""What the paper reports, as far as its text says. `docs/claims.md` has how each is tested."""

from typing import NamedTuple

from dstt_cli.study.grid import PAPER_GROUPS

CREDIT = "X. Wang and W. Yao, Applied Sciences 13(7), 4353, 2023"
SEQUENCES = 100
"""The sequences of each size in the paper's experiment."""
LEAD_OVER_GREEDY = 0.0301
"""The most by which DPSO is ahead of greedy, according to the abstract."""
WHAT_A_SIZE_IS = "Size n has n equipment and n periods, and each run takes a random task sequence."
WHAT_A_GROUP_IS = (
    "A group gives the chances that a particle moves at random (IRF, for inertia), towards its own "
    "best (PBF) or towards the swarm's best (GBF)."
)
TABLE5 = {
    PAPER_GROUPS[0]: "fewest iterations at 100% success",
    **dict.fromkeys(PAPER_GROUPS[1:], "best value within sizes 9–12"),
}
"""The groups that the paper selects, each with its reason."""


class Claim(NamedTuple):
    """One of the paper's conclusions."""

    name: str
    """A few words that stand for it in headers and lists."""
    statement: str
    """The conclusion in our words."""
    figure: str
    """The paper's figure, or its word where it gives none."""
    quotation: str
    names_groups: bool = False
    """Whether it names winners, which a study can find plausible but cannot confirm."""


CLAIMS = {
    1: Claim(
        "little effect on success",
        "At sizes 4–7 the parameters change the success rate little.",
        "“small”",
        "According to Table 2, when the number of equipment and time periods is [4, 7], the "
        "influence of the parameters on the algorithm results is small.",
    ),
    2: Claim(
        "success falls with PBF",
        "At IRF 0.1, success falls as PBF rises and GBF falls.",
        "“decreases gradually”",
        "Taking the IRF of 0.1 as an example, as the PBF increases, the GBF decreases, and the "
        "success rate of the algorithm decreases gradually.",
    ),
    3: Claim(
        "large effect on iterations",
        "At sizes 4–7 the parameters change the number of iterations a lot.",
        "“great impact”",
        "The algorithm parameters have a great impact on the number of iterations of the "
        "algorithm.",
    ),
    4: Claim(
        "success and speed agree",
        "Groups that succeed more also need fewer iterations.",
        "“unified”",
        "It can be seen from Table 3 that the number of iterations in the parameter groups’ "
        "calculations to obtain all global-best solutions in Table 2 is also small, indicating "
        "that the algorithm’s success rate and efficiency are unified within the same parameter "
        "group.",
    ),
    5: Claim(
        "the fastest group",
        "Among groups with 100% success, (0.2, 0.2, 0.6) needs the fewest iterations.",
        "fastest, 100% success",
        "Among the parameter groups with a success rate of 100%, the parameter groups "
        "(0.2,0.2,0.6) have the lowest number of iterations.",
        names_groups=True,
    ),
    6: Claim(
        "ties end at size 8",
        "Several groups share the best value at size 8, but not at sizes 9–12.",
        "several, 1, 1, 1, 1",
        "In the test of fixed iterations, the DPSO only achieves the maximum value of multiple "
        "parameters when the number of equipment and the number of time periods are 8.",
    ),
    7: Claim(
        "the four winners",
        "The winners at sizes 9–12 include (0.3, 0.1, 0.6), (0.5, 0.1, 0.4), (0.2, 0.1, 0.7) "
        "and (0.4, 0.1, 0.5).",
        "each wins a size",
        "In [9, 12], some different parameter groups achieved maximum values, including "
        "(0.3,0.1,0.6), (0.5,0.1,0.4), (0.2,0.1,0.7), and (0.4,0.1,0.5).",
        names_groups=True,
    ),
}
