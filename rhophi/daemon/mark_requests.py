"""From a command to the journal's entries, for a running daemon and a closed survey alike."""

from collections.abc import Callable, Sequence

from rhophi.core.errors import RhophiError
from rhophi.core.layout import changed_layout, laid_out
from rhophi.core.site import Setup
from rhophi.core.stream import Visit
from rhophi.daemon.control import ControlRequest
from rhophi.dsp.calibration.chain import check_directions
from rhophi.formats.journal import JournalVisit, LaidOut, Marked, Noted, Placed, Renamed, VisitEntry

VISIT_MARKS = ("reject", "accept", "note", "position", "rename", "layout")


def entries_of(
    request: ControlRequest, visits: Sequence[JournalVisit], setup_of: Callable[[Visit], Setup]
) -> list[VisitEntry]:
    """Of the `visits`, the last that the request names. A station that is renamed takes all its visits."""
    named = [
        each
        for each in visits
        if request.visit in (None, each.visit.number) and request.station in (None, each.visit.station)
    ]
    if not named:
        which = f"visit {request.station or request.visit}" if request.station or request.visit else "visit"
        raise RhophiError(f"there is no {which} in this survey; check the name")
    own = named[-1]
    match request.command:
        case "note":
            return [own.entry(Noted, text=request.text)]
        case "position":
            return [own.entry(Placed, **request.position._asdict(), source="typed")]
        case "rename":
            return [each.entry(Renamed, name=request.name) for each in (named if request.station else [own])]
        case "layout":
            layout = changed_layout(own.marks.layout, request.layout or {})
            check_directions(laid_out(setup_of(own.visit), layout).site.channels)
            return [own.entry(LaidOut, layout=layout)]
        case _:
            return [own.entry(Marked, mark=request.command)]
