"""How a trip with a goal ended, as a table."""

from cosim.routes.goal import budget_text
from cosim.trip.comparison import Drive, TripComparison

_KWH, _KMH = 3.6e6, 3.6


def named_drives(trip: TripComparison) -> dict[str, Drive]:
    drives = {"EcoController": trip.learnt, "best constant with no goal": trip.best_constant}
    return drives | ({"best constant within it": trip.within_goal} if trip.within_goal else {})


def arrival_table(trip: TripComparison) -> str:
    lines = [f"  {'':28}{'km/h':>7}{'energy kWh':>12}{'time min':>10}  goal"]
    for name, drive in named_drives(trip).items():
        speed = "learnt" if drive.speed is None else f"{_KMH * drive.speed:.1f}"
        margins = [
            f"{budget_text(kind, abs(left))} {'to spare' if left >= 0 else 'over'}"
            for kind, left in drive.margins(trip.goal).items()
        ]
        lines.append(
            f"  {name:28}{speed:>7}{drive.used('energy') / _KWH:12.2f}{drive.time / 60:10.1f}"
            f"  {', '.join(margins)}"
        )
    if trip.within_goal:
        lines.append("The constant speeds are chosen in hindsight.")
    else:
        lines.append("No constant speed between speed_min and speed_max meets the goal.")
    return "\n".join(lines)
