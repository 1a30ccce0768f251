"""The table that the benchmark prints."""

from dataclasses import dataclass


@dataclass
class Row:
    work: str
    basalt: float
    #: What it is compared with, in the same unit.
    against: float
    compared: str
    #: A row with no target has neither.
    must: float = 0
    aim: float = 0
    unit: str = "/s"

    def markdown(self) -> str:
        ratio = self.basalt / self.against
        # For a cost, the aim is the lower figure.
        met = ratio >= self.must if self.aim >= self.must else ratio <= self.must
        digits = 2 if self.unit == " ms" else 0
        cells = [
            self.work,
            f"{self.basalt:,.{digits}f}{self.unit}",
            f"{self.compared}, {self.against:,.{digits}f}{self.unit}",
            f"**{ratio:.2f}**" + ("" if met else " (short)"),
            f"{self.must:.3g} / {self.aim:.3g}" if self.must else "",
        ]
        return f"| {' | '.join(cells)} |"


def markdown(rows: list[Row]) -> str:
    head = ["| Work | basalt | Against | Ratio | Must / aim |", "|---|--:|---|--:|--:|"]
    return "\n".join(head + [row.markdown() for row in rows])
