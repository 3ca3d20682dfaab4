import numpy as np
import pytest

from rhophi.dsp.common.cascade import CENTRE_DELAY, Stretch, join, plain_cascade
from rhophi.dsp.common.jackknife import effective_count, jackknife_std, leave_one_out
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.common.raw_faults import CLIPPED, MISSING, STUCK, find_cell_faults, find_dead, find_faults
from rhophi.dsp.common.schedule import ReportSchedule


def test_the_cascade_passes_a_slow_tone_to_every_level_at_a_known_delay():
    cascade, tone = plain_cascade(3, 1), np.sin(0.02 * np.arange(5000))[None]
    handed = [each for part in np.array_split(tone, 37, axis=1) for each in cascade.feed(Stretch(part))]
    for level, delay in enumerate([0, CENTRE_DELAY, 5 * CENTRE_DELAY]):
        (samples,) = join(*(stretch for number, stretch in handed if number == level)).samples
        assert len(samples) > 0.9 * 5000 / 4**level
        assert samples == pytest.approx(np.sin(0.02 * (4**level * np.arange(len(samples)) + delay)), abs=1e-4)


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).standard_normal(20)
    means = leave_one_out(values) / leave_one_out(np.ones(20))
    assert jackknife_std(means, 20) == pytest.approx(values.std(ddof=1) / np.sqrt(20))
    assert jackknife_std(means * (1 + 1j), 20) == pytest.approx(values.std(ddof=1) / np.sqrt(20))
    assert effective_count(np.array([[2.0, 2, 2], [5, 0, 0], [0, 0, 0]])).tolist() == [3, 1, 0]


def test_reports_thin_out_up_to_the_longest_interval():
    schedule = ReportSchedule(10, growth=1.0, longest=50)
    due = np.flatnonzero(np.diff([schedule.revision(length) for length in range(200)])) + 1
    assert due.tolist() == [10, 20, 40, 80, 130, 180]
    assert ReportSchedule(10).revision(1e15) == 1e14


def test_each_raw_fault_is_found_where_it_is():
    samples, limits = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 400)), np.ones(2)
    assert find_faults(samples, limits) is find_cell_faults(samples, limits, 20) is None
    samples[0, 5], samples[0, 100:160], samples[1, 300] = -1, 0.1, 1e32
    faults = find_faults(samples, limits)
    assert np.argwhere(faults[CLIPPED]).tolist() == [[0, 5]]
    assert np.argwhere(faults[MISSING]).tolist() == [[1, 300]]
    assert np.argwhere(faults[STUCK]).tolist() == [[0, n] for n in range(100, 160)]
    assert np.flatnonzero(find_dead(samples)).tolist() == list(range(148, 160))
    cells = find_cell_faults(samples, limits, 20)
    assert np.argwhere(cells.clipped).tolist() == [[0, 0]]
    assert np.argwhere(cells.flat).tolist() == [[0, 5], [0, 6], [0, 7], [1, 15]]


@pytest.mark.parametrize("size", [0.0, 1e-200, 1.0, 1e100])
def test_a_singular_matrix_of_any_size_can_be_inverted(size):
    assert np.isfinite(np.linalg.inv(regular(np.full((3, 3), size)))).all()
