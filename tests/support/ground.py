"""Readings of known earths, and the commands that interpret them, run in this process."""

import csv
import io
import json

import numpy as np
from typer.testing import CliRunner

from rhophi.cli.main import app
from rhophi.core.observation import Observation
from rhophi.earth.inversion.data import with_errors
from rhophi.earth.layered import Layer, surface_impedance_ohm
from rhophi.interpret.source import ReadingSource
from rhophi.survey.selection import Selection


def reading(model, frequency_hz, rho_a_share=None, phase_deg=None, **fields):
    """`model` is rho1, h1, rho2, ... The simulator's recursion gives the answer, not the inversions' own."""
    layers = [Layer(*model[at : at + 2]) for at in range(0, len(model), 2)]
    impedance = complex(surface_impedance_ohm(layers, np.array(frequency_hz)))
    each = Observation(**{"station": "1", "frequency_hz": frequency_hz} | fields).with_value(impedance, None)
    return with_errors(each, rho_a_share, phase_deg)


def noisy(each, rng):
    return each._replace(
        rho_a=each.rho_a + rng.normal() * each.rho_a_std,
        phase_deg=each.phase_deg + rng.normal() * each.phase_std,
    )


def save(path, readings, columns=("station", "frequency_hz", "rho_a", "phase_deg")):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [columns, *([getattr(each, name) for name in columns] for each in readings)]
        )
    return path


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def rows(*arguments):
    return json.loads(run(*arguments, "--format", "json"))


def csv_rows(*arguments):
    return list(csv.DictReader(io.StringIO(run(*arguments, "--format", "csv"))))


def load_observations(paths, frequency_hz=None, columns=None, **choices):
    return ReadingSource(paths, Selection(frequency_hz=frequency_hz, **choices), columns).observations()
