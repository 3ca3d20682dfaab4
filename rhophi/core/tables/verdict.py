"""The table of each station's verdict."""

from typing import Annotated, NamedTuple

from rhophi.core.flags import MEANINGS, Flag, with_flags
from rhophi.core.tables.declaration import Column, Number, result_table

VERDICT_TABLE = "verdict"  # also the name under which its reports are stored


@result_table(VERDICT_TABLE, "Verdict", brief="")
class VerdictRow(NamedTuple):
    """What is good at a station, what is still awaited, what is wrong and what to try."""

    level: Annotated[str, Column("level", "", "good, waiting, doubtful or bad")]
    headline: Annotated[str, Column("headline", "", "The verdict in a few words")]
    advice: Annotated[str, Column("advice", "", "The first thing to do")] = ""
    good: Annotated[str, Column("good", "", "What has been measured well")] = ""
    awaited: Annotated[str, Column("awaited", "", "What more time would bring")] = ""
    wrong: Annotated[str, Column("wrong", "", "Each fault, with its cause and cure")] = ""
    remarks: Annotated[str, Column("remarks", "", "What is missing but does not hold the station up")] = ""
    wait_s: Annotated[Number, Column("wait", "s", "About how long until all that is asked for is in")] = None
    longest_period_s: Annotated[Number, Column("down to", "s", "Where a sounding's usable curve ends")] = None
    heard: Annotated[int | None, Column("heard", "", "Transmitters, or frequencies of a schedule")] = None
    listed: Annotated[int | None, Column("listed", "", "How many are listened for")] = None
    meets_target: Annotated[bool, Column("target met", "", "Whether target_percent ends the visit")] = False
    flags: Annotated[str, Column("flags", "", "Those of the faults, the gravest first")] = ""

    def as_rejected(self) -> "VerdictRow":
        """The mark can be taken off again, so it is never stored in the row. The survey's views add it."""
        meaning = MEANINGS[Flag.REJECTED]
        flags = with_flags(self.flags, [Flag.REJECTED])
        return self._replace(level="bad", headline=meaning.title, advice=meaning.cure, good="", flags=flags)
