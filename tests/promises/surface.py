"""Lists the public surface of whichever scatterfix is installed, one fact a line.

A fact is `SUBJECT: what holds of it`. A later release may add facts, and may lose none. The
exception is a fact that begins with `requires`, which may be lost but not added.
"""

import dataclasses
import inspect
import json
import re
from enum import Enum
from importlib import import_module

import typer

PACKAGES = ["scatterfix", *(f"scatterfix.{name}" for name in ("hw", "dsp", "tracker", "sim"))]
FEED_TYPES = ("position", "smoothed", "zone", "diagnostics", "truth")


def broken(released, present):
    """The released facts that no longer hold, and what is newly required of released subjects."""
    released, present = set(released), set(present)
    subjects = {fact.partition(": ")[0] for fact in released}
    lost = [f"lost {fact}" for fact in released - present if ": requires " not in fact]
    demands = [fact for fact in present - released if ": requires " in fact]
    return sorted(lost + [f"new {fact}" for fact in demands if fact.partition(": ")[0] in subjects])


def python_facts():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield from facts_of(f"{package.__name__}.{name}", getattr(package, name))


def facts_of(name, thing):
    yield f"{name}: exists"
    if isinstance(thing, dict):
        yield from (f"{name}: has the key {key}" for key in thing)
    elif inspect.isclass(thing):
        yield from _class_facts(name, thing)
    elif callable(thing):
        yield from _call_facts(name, thing)


def _class_facts(name, cls):
    if issubclass(cls, Enum):
        yield from (f"{name}: {member.name} is {member.value}" for member in cls)
    elif issubclass(cls, Exception):
        yield from (f"{name}: is a {base.__name__}" for base in cls.__mro__[1:-2])
    elif hasattr(cls, "model_fields"):
        yield from (f"{name}: has {path}" for path in _model_paths(cls))
    else:
        if not getattr(cls, "_is_protocol", False):
            yield from _call_facts(name, cls)
        if dataclasses.is_dataclass(cls):
            yield from (f"{name}: has {field.name}" for field in dataclasses.fields(cls))
        for member, value in inspect.getmembers(cls):
            if re.fullmatch(r"[^_].*|__(len|enter|exit|iter|getitem)__", member):
                yield f"{name}: has {member}"
                if inspect.isfunction(value) or inspect.ismethod(value):
                    yield from _call_facts(f"{name}.{member}", value)


def _model_paths(model):
    schema = model.model_json_schema()
    return _schema_paths(schema, schema)


def _call_facts(name, function):
    yield f"{name}: is callable"
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self" or each.name.startswith("_"):
            continue
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}: takes {each.name} in place {place}"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{name}: takes {each.name} by name"
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}: requires {each.name}"


def command_facts(app):
    root = typer.main.get_command(app)
    for name, command in {"scatterfix": root, **root.commands}.items():
        yield f"{name}: is a command"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            for label in [f"argument {arguments.index(each)}"] if each in arguments else flags:
                yield f"{name}: takes {label}"
                if each.required:
                    yield f"{name}: requires {label}"
                if each.multiple or each.nargs < 0:
                    yield f"{name}: repeats {label}"
                if each.default:
                    yield f"{name}: {label} is {each.default} by default"
                for variable in (
                    [each.envvar] if isinstance(each.envvar, str) else each.envvar or ()
                ):
                    yield f"{name}: reads {label} from {variable}"


def route_facts(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            name = f"{method.upper()} {re.sub('{[^}]*}', '{}', path)}"
            yield f"{name}: is a route"
            for each in operation.get("parameters", ()):
                if each["in"] != "path":
                    yield f"{name}: takes {each['name']}"
                    if each.get("required"):
                        yield f"{name}: requires {each['name']}"
            for kind, body in operation["responses"].get("200", {}).get("content", {}).items():
                yield f"{name}: answers in {kind}"
                for field in _schema_paths(body.get("schema", {}), openapi):
                    yield f"{name}: gives {field}"


def _schema_paths(schema, document, path=""):
    """Each field of a JSON schema as a dotted path, and each value of an enumerated one."""
    if "$ref" in schema:
        keys, schema = schema["$ref"].split("/")[1:], document
        for key in keys:
            schema = schema[key]
    yield from (f"{path}={value}" for value in schema.get("enum", ()))
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _schema_paths(inner, document, f"{path}.{key}")
    inners = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())]
    for inner in [*inners, schema["items"]] if "items" in schema else inners:
        yield from _schema_paths(inner, document, path)


def field_facts(name, value, path=""):
    """The fields of a JSON value, however deep."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{name}: gives {path}.{key}"
            yield from field_facts(name, inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from field_facts(name, inner, path)


def feed_facts(feed, types=FEED_TYPES):
    """The fields of each type of message on the feed of a simulated receiver that is in a zone."""
    waiting = set(types)
    while waiting:
        message = json.loads(feed.recv(120))
        if message.get("status", "tracking") == "tracking" and message.get("heat", True):
            waiting.discard(message["type"])
            yield from (f"feed {message['type']}: gives {key}" for key in message)


def metric_facts(text):
    return (f"{name}: is a metric" for name in re.findall(r"# TYPE (scatterfix_\w+)", text))
