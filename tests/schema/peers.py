"""Independent answers for tests/schema/peers.rs. Each command prints one JSON value."""

import json
import sys


def select(model, *selectors):
    import ifcopenshell
    from ifcopenshell.util.selector import filter_elements

    file = ifcopenshell.open(model)
    return [sorted(one.GlobalId for one in filter_elements(file, text)) for text in selectors]


def faults(model):
    import ifcopenshell
    import ifcopenshell.validate

    log = ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(ifcopenshell.open(model), log)
    return len(log.statements)


def shapes(workbook):
    """W shapes at least 600 mm deep, of at most 150 kg/m, from the columns in US units."""
    import openpyxl

    head, *rows = openpyxl.load_workbook(workbook, read_only=True)["Database v16.0"].values
    kind, name, weight, depth = map(head.index, ("Type", "EDI_Std_Nomenclature", "W", "d"))
    return sorted(
        row[name]
        for row in rows
        if row[kind] == "W"
        and row[depth] * 25.4 >= 600
        and row[weight] * 0.45359237 / 0.3048 <= 150
    )


def violations(schema, document):
    from jsonschema import Draft202012Validator

    with open(schema, encoding="utf-8") as rules, open(document, encoding="utf-8") as data:
        schema, document = json.load(rules), json.load(data)
    Draft202012Validator.check_schema(schema)
    return sum(1 for _ in Draft202012Validator(schema).iter_errors(document))


command = {one.__name__: one for one in (select, faults, shapes, violations)}[sys.argv[1]]
print(json.dumps(command(*sys.argv[2:])))
