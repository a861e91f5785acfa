"""The tutorial's file: the oesophageal cancer study, made untidy on purpose."""

import numpy as np

from robustbayes.data.bundled_sets import original


def practice_text() -> str:
    """The study as a spreadsheet might export it. Only the gaps in smoking change its content."""
    people = original("esoph")
    shuffled = people.iloc[np.arange(len(people)) * 389 % len(people)]
    lines = ["Oesophageal cancer study: export for analysis", ""]
    lines.append("ID;Status;Age group;Alcohol;Smoking")
    for number, person in enumerate(shuffled.itertuples(), start=1):
        smoking = "yes" if person.tob10 else "no"
        if number % 7 == 0:
            smoking = smoking.capitalize() + " "
        if number % 80 == 3:
            smoking = "not asked"
        alcohol = person.alcgp.removesuffix("g/day")
        lines.append(f"{number};{1 if person.case else 2};{person.agegp};{alcohol};{smoking}")
    lines.append(f"Total;{len(people)};;;")
    return "\n".join(lines) + "\n"
