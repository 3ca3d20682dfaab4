"""A fault that is found late in a run is told to the visits before it."""

import threading
from contextlib import closing

import pytest

from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo
from rhophi.daemon.acquisition import Acquisition
from rhophi.daemon.backlog import Backlog
from rhophi.daemon.recorder import Recorder
from rhophi.formats.site_file import restore_site
from rhophi.survey.measuring import Measuring
from rhophi.survey.station_book import StationBook
from rhophi.survey.store import Store
from tests.support.command import ANY_PORT, results
from tests.support.surveys import ANCHOR_NS, RATE_HZ, SITE, command, exported, station_samples


class Device:
    """Each step is a second of the run, the station or None between visits, and the fault."""

    info, is_live, problem = StreamInfo("test", RATE_HZ, 3, ANCHOR_NS, 1.0), False, None

    def __init__(self, steps, book):
        self._steps, self._book = steps, book

    def blocks(self, _stop: threading.Event):
        for second, station, fault in self._steps:
            self._book.begin(station) if station else self._book.stop()
            yield Block(second * RATE_HZ, station_samples(100, second), fault=fault)


def run(folder, steps):
    """It stops without ending the last visit, as in a crash."""
    setup, book = restore_site(SiteFiles(SITE)), StationBook([], None)
    (folder / "site.toml").write_text(SITE)
    with closing(Store(folder / "survey")) as store:
        measuring, run_id = (
            Measuring(setup, Device.info, store, store.failures),
            store.begin_run(setup, Device.info),
        )
        with closing(Recorder(folder / "survey" / "raw", run_id, Device.info, setup.files)) as recorder:
            backlog = Backlog(recorder, is_live=False)
            acquisition = Acquisition(Device(steps, book), book, recorder, backlog, None)
            while acquisition.is_capturing or not backlog.is_empty:
                if block := backlog.take(0.05):
                    measuring.feed(block)
                    measuring.deliver_news()
    assert not store.failures.all
    return measuring


def flagged(rows):
    stations = {row["station"] for row in rows}
    return {
        name: {"wrong_rate" in row["flags"] for row in rows if row["station"] == name} for name in stations
    }


@pytest.mark.parametrize("last_station", ["C", None])
def test_the_visits_before_a_wrong_rate_are_flagged_everywhere(tmp_path, last_station):
    steps = [(0, "early", None), (4, None, None), (900, "A", None), (904, "B", None), (908, None, None)]
    measuring = run(tmp_path, [*steps, (912, last_station, "wrong_rate")])
    # The rate was right for a quarter of an hour after the first visit.
    ended = {"early": {False}, "A": {True}, "B": {True}}
    expected = ended | ({"C": {True}} if last_station else {})
    survey, site = tmp_path / "survey", tmp_path / "site.toml"

    assert "the earlier visits to A, B" in measuring.problems()[-1]
    assert flagged([row for _, each in measuring.final_reports for row in each.tables["readings"]]) == ended
    assert flagged(exported(survey)) == expected
    levels = {row["station"]: row["level"] for row in exported(survey, "--table", "verdict")}
    assert [levels[name] for name in ended] == ["good", "bad", "bad"]

    assert flagged(results("process", site, survey)) == expected
    assert flagged(results("process", site, *(survey / "raw").glob("0002_*"))) == {"A": {True}}
    if last_station is None:
        assert (
            flagged(results("replay", survey, "--speed", "max", "--publish", ANY_PORT, "--web", "off"))
            == expected
        )
        command("reprocess", survey, "--site", site, "--jobs", 1)
        assert flagged(exported(survey)) == expected
