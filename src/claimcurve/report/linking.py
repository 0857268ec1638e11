"""Joins the page's ES modules into one script, since a page that is one file has nowhere to import them from."""

import re
from graphlib import TopologicalSorter
from importlib import resources

# The modules keep to named imports and to exported declarations, and no two have the same name.
_IMPORT = re.compile(r'^import \{([^}]*)\} from "(?:\.|\.\./\w+)/(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async function|function|const|class) (\w+))", re.MULTILINE)


def linked_script() -> str:
    """Each module in a scope of its own, after those that it imports."""
    folders = (resources.files("claimcurve.report") / "scripts").iterdir()
    files = sorted((file for folder in folders for file in folder.iterdir()), key=lambda file: file.name)
    sources = {file.name.removesuffix(".js"): file.read_text(encoding="utf-8") for file in files}
    graph = {name: [module for _, module in _IMPORT.findall(source)] for name, source in sources.items()}
    return "\n".join(_scoped(name, sources[name]) for name in TopologicalSorter(graph).static_order())


def _scoped(name: str, source: str) -> str:
    body = _EXPORT.sub("", _IMPORT.sub(r"const {\1} = $\2;", source))
    return f"const ${name} = (() => {{\n{body}return {{ {', '.join(_EXPORT.findall(source))} }};\n}})();"
