"""What is known of the unknown, in the form that each imputed table takes it."""

from dataclasses import dataclass

from robustbayes.priors.knowledge import Knowledge


@dataclass(frozen=True)
class ByTable(Knowledge):
    """One statement of the user's, resolved against each table. The first speaks for all."""

    parts: list[Knowledge]

    @property
    def plain(self) -> bool:
        return self.parts[0].plain

    @property
    def single(self) -> bool:
        return self.parts[0].single

    @property
    def loose_mass(self) -> float:
        return self.parts[0].loose_mass

    def condition(self) -> str:
        return self.parts[0].condition()

    def member(self) -> Knowledge:
        return ByTable([part.member() for part in self.parts])

    def widened(self) -> Knowledge:
        return ByTable([part.widened() for part in self.parts])


def of_tables(parts: list[Knowledge]) -> Knowledge:
    """The knowledge of a study, from that of its one table or of its imputed ones."""
    return parts[0] if len(parts) == 1 else ByTable(parts)


def in_tables(knowledge: Knowledge) -> list[Knowledge]:
    """The reverse of `of_tables`."""
    return knowledge.parts if isinstance(knowledge, ByTable) else [knowledge]
