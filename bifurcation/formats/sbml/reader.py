"""An SBML model as differential equations.

A species stands for what it does in SBML's formulas: its concentration, or its amount if it has only substance units.
"""

import math
from collections import ChainMap, defaultdict
from collections.abc import Mapping
from pathlib import Path

from bifurcation.errors import InputError, listing, suggestion
from bifurcation.formats.expansion import Expansion, argument
from bifurcation.formats.sbml.document import Element
from bifurcation.formats.sbml.events import Event, event_pulses
from bifurcation.formats.sbml.mathml import translate
from bifurcation.formats.sbml.quantities import Quantities
from bifurcation.formats.sbml.signs import signed_species
from bifurcation.formats.text import FileError, located, warn
from bifurcation.model.expression import ONE, ZERO, Expression, Name, Number, negative, over, times, total
from bifurcation.model.model import Model
from bifurcation.model.parameter import Parameter
from bifurcation.model.spelling import unused_name


def read_sbml(document: Element, path: Path) -> Model:
    reader = _SbmlReader(document.getModel(), path)
    try:
        return reader.model()
    except InputError as error:
        raise located(error, path, reader.lines) from None


class _SbmlReader:
    def __init__(self, source: Element, path: Path) -> None:
        self.source, self.path = source, path
        self.names: dict[str, Name] = {}
        self.lines: dict[tuple[str, ...], int] = {}
        self.quantities = Quantities()
        self.expansion = Expansion()
        self.functions: dict[str, int] = {}

    def model(self) -> Model:
        source, quantities = self.source, self.quantities
        self._declare_all()
        self._define_functions()
        for rule in source.getListOfRules():
            table = quantities.rates if rule.isRate() else quantities.formulas
            name = self._name(rule.getVariable(), rule).name
            if name in quantities.rates or name in quantities.formulas:
                raise self._fault(f"'{name}' has two rules", rule)
            table[name] = self._formula(rule, name)
        for assignment in source.getListOfInitialAssignments():
            name = self._name(assignment.getSymbol(), assignment).name
            quantities.starts[name] = self._formula(assignment, name)
        events = [self._event(event, number) for number, event in enumerate(source.getListOfEvents(), start=1)]
        jumping = {name for event in events for name in event.assignments}
        for name in jumping - {*self._species_names(), *quantities.formulas}:
            quantities.rates.setdefault(name, ZERO)
        changes = self._reactions()
        self._stated_values()
        with_rule = [name for name in self._species_names() if name in quantities.rates]
        self._species(changes, jumping)
        for name in quantities.with_history_in_time():
            problem = f"before t = 0, '{name}' is taken to be at its initial value; SBML follows its formula in time"
            warn(problem, self.path, self.lines.get(("initial", name), 1))
        title = source.getName() or source.getId() or self.path.stem
        return self._with_signs(quantities.model(title, event_pulses(events, quantities)), with_rule)

    def _event(self, event: Element, number: int) -> Event:
        name = event.getId() or f"number {number}"
        self.lines["events", name] = event.getLine()

        def formula(element: Element) -> Expression:
            return self._formula(element, f"event {name}") if element is not None and element.isSetMath() else ZERO

        assignments = {}
        for assignment in event.getListOfEventAssignments():
            if self.source.getCompartment(assignment.getVariable()) is not None:
                raise InputError("not supported: it changes the size of a compartment", ("events", name))
            if assignment.isSetMath():
                assignments[self._name(assignment.getVariable(), assignment).name] = formula(assignment)
        trigger = event.getTrigger()
        starts_true = trigger is None or self.source.getLevel() < 3 or trigger.getInitialValue()
        timing = (formula(event.getDelay()), formula(event.getPriority()))
        return Event(name, formula(trigger), assignments, *timing, starts_true, event.getUseValuesFromTriggerTime())

    def _species_names(self) -> list[str]:
        return [self.names[species.getId()].name for species in self.source.getListOfSpecies()]

    def _with_signs(self, model: Model, with_rule: list[str]) -> Model:
        species = [name for name in (*self._species_names(), *self.quantities.amounts) if name in model.equations]
        if signed := signed_species(model, species, with_rule):
            problem = f"the species {listing(signed)} may be negative, since a start or a rate rule leads below zero"
            warn(problem, self.path, self.lines.get(("equations", signed[0]), 1))
        bounded = [name for name in species if name not in signed]
        return model.replace(nonnegative=len(bounded) == len(model.equations) or bounded) if bounded else model

    def _fault(self, problem: str, element: Element) -> FileError:
        return FileError(problem, self.path, element.getLine())

    def _declare_all(self) -> None:
        source = self.source
        lists = (source.getListOfSpecies(), source.getListOfParameters(), source.getListOfCompartments())
        elements = [element for listed in (*lists, source.getListOfReactions()) for element in listed]
        elements += [part for part in self._participants() if part.isSetId()]
        ids = {element.getId() for element in elements}
        for element in elements:
            if element.getId() in self.names:
                raise self._fault(f"the id '{element.getId()}' is used twice", element)
            name = unused_name("t_", ids) if element.getId() == "t" else element.getId()  # our t is time
            self.names[element.getId()] = self._declare(name, element)

    def _participants(self) -> list[Element]:
        reactions = self.source.getListOfReactions()
        return [part for each in reactions for part in (*each.getListOfReactants(), *each.getListOfProducts())]

    def _declare(self, wanted: str, element: Element) -> Name:
        about = element.getName() if element.getName() != element.getId() else ""
        unit = element.getUnits() if element.getElementName().lower().endswith("parameter") else ""
        name = self.quantities.declare(wanted, Parameter(0.0, unit=unit, about=about))
        self._locate(name, element)
        return Name(name)

    def _locate(self, name: str, element: Element) -> None:
        for table in ("equations", "parameters", "definitions", "initial"):
            self.lines[table, name] = element.getLine()

    def _name(self, identifier: str, element: Element) -> Name:
        if identifier not in self.names:
            raise self._fault(f"unknown name '{identifier}'.{suggestion(identifier, self.names)}", element)
        return self.names[identifier]

    def _define_functions(self) -> None:
        definitions = self.source.getListOfFunctionDefinitions()
        self.functions = {function.getId(): function.getNumArguments() for function in definitions}
        bodies = {}
        for function in _used_functions(self.source):
            key = f"{function.getId()}()"
            self.lines["functions", key] = function.getLine()
            if "sbml.org/annotations/distribution" in function.getAnnotationString():
                raise InputError("it draws random numbers, which is not supported", ("functions", key))
            names = {function.getArgument(n).getName(): argument(n) for n in range(function.getNumArguments())}
            try:
                bodies[key] = translate(function.getBody(), names, self.functions)
            except InputError as error:
                raise InputError(error.message, ("functions", key)) from None
        self.expansion.define(bodies)

    def _formula(self, element: Element, owner: str, local: dict[str, Name] | None = None) -> Expression:
        self._locate(owner, element)
        try:
            names = ChainMap(local, self.names) if local else self.names
            return self.expansion.expand(translate(element.getMath(), names, self.functions))
        except InputError as error:
            raise self._fault(f"in the formula for '{owner}': {error}", element) from None

    def _reactions(self) -> dict[str, list[Expression]]:
        """Makes each reaction's rate a formula, and returns the terms that change each species' amount."""
        changes: dict[str, list[Expression]] = defaultdict(list)
        for reaction in self.source.getListOfReactions():
            rate = self.names[reaction.getId()]
            if not reaction.isSetKineticLaw():
                raise self._fault(f"the reaction '{rate.name}' has no kinetic law, so its rate is unknown", reaction)
            law, local = reaction.getKineticLaw(), {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                name = local[parameter.getId()] = self._declare(f"{rate.name}_{parameter.getId()}", parameter)
                if parameter.isSetValue():
                    self.quantities.starts[name.name] = Number(parameter.getValue())
            self.quantities.formulas[rate.name] = self._formula(law, rate.name, local)
            net: dict[str, float] = defaultdict(float)
            for sign, parts in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                for part in parts:
                    species, count = self._name(part.getSpecies(), part).name, self._stoichiometry(part, rate)
                    if isinstance(count, Number):
                        net[species] += sign * count.value
                    else:
                        changes[species].append(_signed(sign, times(count, rate)))
            for species, number in net.items():
                if number:
                    changes[species].append(_signed(number, times(Number(abs(number)), rate)))
        return changes

    def _stoichiometry(self, part: Element, rate: Name) -> Expression:
        if part.isSetStoichiometryMath():
            return self._formula(part.getStoichiometryMath(), rate.name)
        count = Number(part.getStoichiometry() / part.getDenominator())
        if part.isSetId():
            name = self.names[part.getId()]
            if self.quantities.is_given(name.name):
                self.quantities.starts.setdefault(name.name, count)
                return name
            self.quantities.starts[name.name] = count
        if not math.isfinite(count.value):
            raise self._fault(f"the stoichiometry of '{part.getSpecies()}' in '{rate.name}' is missing", part)
        return count

    def _stated_values(self) -> None:
        starts = self.quantities.starts
        for parameter in self.source.getListOfParameters():
            if parameter.isSetValue():
                starts.setdefault(self.names[parameter.getId()].name, Number(parameter.getValue()))
        for compartment in self.source.getListOfCompartments():
            name = self.names[compartment.getId()].name
            if compartment.isSetSize():
                starts.setdefault(name, Number(compartment.getSize()))
            elif name not in starts and name not in self.quantities.formulas:
                starts[name] = ONE
                if compartment.getSpatialDimensionsAsDouble() != 0 and self.source.getLevel() > 1:
                    warn(f"the compartment '{name}' has no size; 1 is taken", self.path, compartment.getLine())

    def _volume(self, species: Element) -> Expression:
        compartment = self.source.getCompartment(species.getCompartment())
        if compartment is None:
            raise self._fault(f"unknown compartment '{species.getCompartment()}'", species)
        size = self.names[compartment.getId()]
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        is_unit = self.quantities.starts.get(size.name) == ONE and size.name not in {
            **self.quantities.rates,
            **self.quantities.formulas,
        }
        return ONE if is_point and is_unit else size

    def _species(self, changes: Mapping[str, list[Expression]], jumping: set[str]) -> None:
        quantities = self.quantities
        free: dict[str, tuple[Expression, Expression | None]] = {}  # amount / species, and the rate of the amount
        for species in self.source.getListOfSpecies():
            name, volume = self.names[species.getId()].name, self._volume(species)
            divisor = ONE if species.getHasOnlySubstanceUnits() else volume
            if name not in quantities.starts and name not in quantities.formulas:
                quantities.starts[name] = self._start(species, volume)
            reacts = name in changes and not species.getBoundaryCondition()
            has_rule = name in quantities.rates or name in quantities.formulas
            if reacts and (has_rule or species.getConstant()):
                raise self._fault(f"reactions change '{name}', which is constant or has a rule", species)
            if not has_rule:
                factor = species.getConversionFactor() or self.source.getConversionFactor()
                scale = self._name(factor, species) if factor else ONE
                free[name] = (
                    divisor,
                    times(scale, total(changes[name])) if reacts else ZERO if name in jumping else None,
                )
        quantities.add_species(free)

    def _start(self, species: Element, volume: Expression) -> Expression:
        is_amount = species.getHasOnlySubstanceUnits()
        if species.isSetInitialAmount():
            amount = Number(species.getInitialAmount())
            return amount if is_amount or amount == ZERO else over(amount, volume)
        if species.isSetInitialConcentration():
            return times(Number(species.getInitialConcentration()), volume if is_amount else ONE)
        warn(f"the species '{species.getId()}' has no initial value; 0 is taken", self.path, species.getLine())
        return ZERO


def _used_functions(source: Element) -> list[Element]:
    """Tools export whole libraries of functions, some only as placeholders. What is never called can do no harm."""
    unused = {function.getId(): function for function in source.getListOfFunctionDefinitions()}
    holders = [*source.getListOfRules(), *source.getListOfInitialAssignments()]
    for reaction in source.getListOfReactions():
        parts = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        holders += [reaction.getKineticLaw(), *(part.getStoichiometryMath() for part in parts)]
    for event in source.getListOfEvents():
        holders += [event.getTrigger(), event.getDelay(), event.getPriority(), *event.getListOfEventAssignments()]
    pending, used = [holder.getMath() for holder in holders if holder is not None], []
    while pending and unused:
        if (node := pending.pop()) is not None:
            pending += map(node.getChild, range(node.getNumChildren()))
            if node.isUserFunction() and node.getName() in unused:
                used.append(unused.pop(node.getName()))
                pending.append(used[-1].getBody())
    return used


def _signed(sign: float, term: Expression) -> Expression:
    return term if sign > 0 else negative(term)
