"""Small SBML documents for the tests."""

import libsbml


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2].replace("\n", "")


def species(name, start="initialConcentration='1'", where="cell", amount=False, boundary=False):
    flags = f"hasOnlySubstanceUnits='{amount}' boundaryCondition='{boundary}' constant='false'"
    flags = flags.replace("True", "true").replace("False", "false")
    return "Species", f"<species id='{name}' compartment='{where}' {start} {flags}/>"


def compartment(name="cell", size=2):
    return "Compartments", f"<compartment id='{name}' size='{size}' spatialDimensions='3' constant='false'/>"


def parameter(name, value=None):
    stated = "" if value is None else f"value='{value}'"
    return "Parameters", f"<parameter id='{name}' {stated} constant='false'/>"


def rule(name, formula, kind="assignment"):
    return "Rules", f"<{kind}Rule variable='{name}'>{math(formula)}</{kind}Rule>"


def initially(name, formula):
    return "InitialAssignments", f"<initialAssignment symbol='{name}'>{math(formula)}</initialAssignment>"


def function(name, formula):
    return "FunctionDefinitions", f"<functionDefinition id='{name}'>{math(formula)}</functionDefinition>"


def reaction(name, reactants, products, formula, **local):
    def side(title, counts):
        parts = [f"<speciesReference species='{s}' stoichiometry='{n}' constant='true'/>" for s, n in counts.items()]
        return f"<listOf{title}>{''.join(parts)}</listOf{title}>" if parts else ""

    own = "".join(f"<localParameter id='{key}' value='{value}'/>" for key, value in local.items())
    law = f"<kineticLaw>{math(formula)}{own and f'<listOfLocalParameters>{own}</listOfLocalParameters>'}</kineticLaw>"
    sides = side("Reactants", reactants) + side("Products", products)
    return "Reactions", f"<reaction id='{name}' reversible='false'>{sides}{law}</reaction>"


def document(*parts):
    """Each list stands on a line of its own, from line 3."""
    lists = {title: "".join(text for key, text in parts if key == title) for title, _ in parts}
    body = "\n".join(f"<listOf{title}>{text}</listOf{title}>" for title, text in lists.items())
    head = "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'>"
    return f"<?xml version='1.0' encoding='UTF-8'?>\n{head}<model id='m'>\n{body}\n</model></sbml>"
