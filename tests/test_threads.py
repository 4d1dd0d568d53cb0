"""Analyses that run together in threads give what they give one after another."""

import inspect
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi
import pytest
from common import load

import bifurcation as bf
from bifurcation.plotting.views import VIEWS
from bifurcation.turns import OUR_TURN

ANALYSES = {
    "diagram": ("sis_vaccination", "phi", lambda model: bf.trace(model, {"beta": (0.5, 8)})),
    "equilibria": ("malaria", "sigma_v", bf.find_equilibria),
    "delays": ("serotypes_fixed", "phi", bf.find_equilibria),
    "r0": ("towns", "alpha", bf.reproduction_number),
    "seasonal r0": ("seasonal_seir", "beta", bf.reproduction_number),
    "simulate": ("sirs_closed", "beta", lambda model: bf.simulate(model, 20)),
    "cycles": ("lorenz", "sigma", lambda model: bf.trace(model, {"r": (23, 26)}, cycles=True, search=0)),
}


@pytest.fixture
def threads():
    """They take turns so often that any shared buffer is soon overwritten."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(usual)


@pytest.mark.parametrize("name", ANALYSES)
def test_an_answer_does_not_depend_on_other_threads(name, threads):
    file, parameter, analyse = ANALYSES[name]
    model = load(file).replace(name=f"compiled anew for {name}")
    models = [model.set({parameter: model.values[parameter] * factor}) for factor in (0.97, 0.99, 1.01, 1.03)]
    together = list(threads.map(analyse, models))
    assert [result.to_dict() for result in together] == [analyse(model).to_dict() for model in models]


SIRS = {"S": "w*(1 - S - I) - beta*S*I", "I": "beta*S*I - I"}
VARY = {"beta": (0.5, 3)}
CALLS = {
    "critical_values": lambda model: bf.critical_values(model, VARY),
    "derive_formulas": bf.derive_formulas,
    "find_attractors": lambda model: bf.find_attractors(model, starts=4),
    "find_equilibria": bf.find_equilibria,
    "invasion_number": lambda model: bf.invasion_number(model, ["I"]),
    "make_report": lambda model: bf.make_report(model.replace(equations={**SIRS, "S": "-beta*S*I*(t < 9)"})),
    "outbreak_sizes": lambda model: bf.outbreak_sizes(model, VARY, until=1),
    "reproduction_number": bf.reproduction_number,
    "scan_r0": lambda model: bf.scan_r0(model, VARY),
    "simulate": lambda model: bf.simulate(model, 1),
    "simulate_each": lambda model: bf.simulate_each(model, {"S": [0.5, 0.6]}, 1),
    "sweep": lambda model: bf.sweep(model, spread="5%", measure="peak", until=1, samples=2, workers=1),
    "trace": lambda model: bf.trace(
        model.replace(equations={"I": "(beta + cos(t) - 1 - I)*I"}, period="2*pi", initial={}), VARY, search=0
    ),
    "from_function": lambda model: bf.Model.from_function(lambda t, y: -y, ["x"]),
}


class WatchedCasadi:
    """Stands in for CasADi's extension module, and collects our functions that call it while another thread could."""

    def __init__(self, extension):
        self.extension, self.out_of_turn = extension, set()

    def __getattr__(self, name):
        if not OUR_TURN._is_owned():
            caller = sys._getframe(1)
            while caller.f_globals["__name__"].startswith("casadi"):
                caller = caller.f_back
            if caller.f_globals["__name__"].startswith("bifurcation") and caller.f_code.co_name != "<module>":
                self.out_of_turn.add(caller.f_code.co_qualname)
        return getattr(self.extension, name)


@pytest.fixture
def watched(monkeypatch):
    wrappers = sys.modules[casadi.SX.__module__]
    monkeypatch.setattr(wrappers, "_casadi", WatchedCasadi(wrappers._casadi))
    return wrappers._casadi


def test_an_analysis_that_forgets_to_take_turns_is_noticed(watched):
    inspect.unwrap(bf.reproduction_number)(bf.Model(SIRS, {"beta": 2, "w": 0.5}, infected=["I"], name="forgetful"))
    assert watched.out_of_turn


def test_every_public_analysis_is_checked_below():
    assert {name for name in bf.__all__ if name.islower()} - CALLS.keys() == {"load", "load_result", "same_formula"}


@pytest.mark.parametrize("name", CALLS)
def test_an_analysis_and_its_figure_take_turns(name, watched):
    model = bf.Model(SIRS, {"beta": 2, "w": 0.5}, initial={"S": 0.9, "I": 0.1}, infected=["I"], name=name)
    result = CALLS[name](model)
    for view in {"phase", "lyapunov", "diagram"}.intersection(VIEWS.get(type(result).__name__, ())):
        result.plot(view=view)
    assert not watched.out_of_turn
