"""What goes with recordings: the site file, calibration files, the declination and the times to use."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from rhophi.cli.options import text_option
from rhophi.cli.options.groups import Group

if TYPE_CHECKING:
    from rhophi.drivers.recordings.setups import SiteChoice

RecordingsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="[SITE.toml] FILE|FOLDER...",
        help="Recordings, a logger's folder or a survey. A logger's files need no site file.",
    ),
]
CalibrationsOption = Annotated[
    list[Path] | None, text_option("FOLDER", "Where the coils' calibration files are; may be repeated.")
]


class Times(NamedTuple):
    start: Annotated[str | None, text_option("UTC", "Use nothing before, as in 2026-01-31T03:00.")] = None
    end: Annotated[str | None, text_option("UTC", "Use nothing after.")] = None
    leave_out: Annotated[list[str] | None, text_option("UTC/UTC", "A span not to use; may be repeated.")] = (
        None
    )


TimesOptions = Annotated[Times, Group(Times)]


class Amendments(NamedTuple):
    """Options that stand for keys of the site file."""

    times: TimesOptions
    declination: Annotated[
        float | None, text_option("DEGREES", "East is positive. Turns a compass layout to true north.")
    ] = None

    def choice(self, site: Path | None, calibrations: Sequence[Path] | None = None) -> "SiteChoice":
        from rhophi.drivers.recordings.setups import SiteChoice
        from rhophi.formats.site_file import SiteDraft
        from rhophi.formats.site_options import option_sections

        start, end, leave_out = self.times
        sections = option_sections(start, end, leave_out or (), self.declination)
        return SiteChoice(SiteDraft.of_file(site) if site else None, calibrations or (), sections)


AmendmentOptions = Annotated[Amendments, Group(Amendments)]
