"""Named sets of genes."""

import re

_SHARED = """
    AR ESR1 ESR2 ESRRA ESRRB ESRRG HNF4A HNF4G NR0B1 NR0B2 NR1D1 NR1D2 NR1H2 NR1H3 NR1H4 NR1I2
    NR1I3 NR2C1 NR2C2 NR2E1 NR2E3 NR2F1 NR2F2 NR2F6 NR3C1 NR3C2 NR4A1 NR4A2 NR4A3 NR5A1 NR5A2 PGR
    PPARA PPARD PPARG RARA RARB RARG RORA RORB RORC RXRA RXRB RXRG THRA THRB VDR
"""

# The paper's panel has NRF1, which is not a nuclear receptor, in place of NR6A1.
PANELS = {
    "nuclear_receptors": sorted([*_SHARED.split(), "NR6A1"]),
    "paper": sorted([*_SHARED.split(), "NRF1"]),
}
CYCLIN_A = ("CCNA1", "CCNA2")
CYCLIN_D = ("CCND1", "CCND2", "CCND3")
PAPER_CLOCK = {"CCNA1": 10.0, "CCND1": -1.0}
CYCLIN = re.compile(r"CCN[A-Z]\d?|CCN[JY]L1?", re.IGNORECASE)  # CCN1 to CCN6 are not cyclins
