"""Which notebooks there are, and which parameters each one takes."""

import ast
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pmlib.bundled import NOTEBOOKS
from pmlib.errors import InputError, check_choice, nearest
from pmlib.reproduce.study import SCALES

ON_REQUEST_ONLY = {"benchmarks"}


class Notebook(NamedTuple):
    path: Path
    title: str
    defaults: dict[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem

    @classmethod
    def open(cls, path: Path) -> "Notebook":
        # Read as plain JSON: importing nbformat takes longer than all else before the run.
        try:
            cells = [
                (cell["cell_type"], cell["metadata"].get("tags", ()), "".join(cell["source"]))
                for cell in json.loads(path.read_bytes())["cells"]
            ]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"Cannot open {path} as a notebook: {error}") from None
        titles = [source for kind, _, source in cells if kind == "markdown"]
        title = titles[0].partition("\n")[0].lstrip("# ") if titles else path.stem
        sources = [source for _, tags, source in cells if "parameters" in tags]
        return cls(path.resolve(), title, _assignments("\n".join(sources), path.name))


def find_notebooks(names: Sequence[str] = ()) -> list[Notebook]:
    """Notebooks by name, by the first words of their names (``crashing``) or by path."""
    bundled = {path.stem: path for path in sorted(NOTEBOOKS.glob("*.ipynb"))}
    paths = [] if names else [bundled[name] for name in bundled if name not in ON_REQUEST_ONLY]
    for name in names:
        if name.endswith(".ipynb") and Path(name).exists():
            paths.append(Path(name).resolve())
            continue
        stem = name.removesuffix(".ipynb")
        matches = [path for known, path in bundled.items() if f"{known}_".startswith(f"{stem}_")]
        if not matches:
            raise InputError(
                f"There is no notebook {name!r}.{nearest(stem, bundled)} "
                f"The notebooks are {', '.join(bundled)}."
            )
        paths += matches
    unique = list(dict.fromkeys(paths))
    if len({path.stem for path in unique}) < len(unique):
        raise InputError("Two of these notebooks have the same name. Run them with separate --out.")
    return [Notebook.open(path) for path in unique]


def parameters_for(
    notebooks: Sequence[Notebook], given: Mapping[str, str], scale: str | None = None
) -> list[dict[str, Any]]:
    """Each notebook's share of the command line's values, converted to its defaults' types."""
    known = sorted({key for notebook in notebooks for key in notebook.defaults})
    for key in given:
        if key not in known:
            raise InputError(
                f"No chosen notebook has the parameter {key!r}.{nearest(key, known)} "
                f"They take {', '.join(known) or 'none'}."
            )
    texts = {**({"scale": scale} if scale else {}), **given}
    check_choice("scale", texts.get("scale", "quick"), SCALES)
    return [
        {key: _convert(notebook, key, texts[key]) for key in texts if key in notebook.defaults}
        for notebook in notebooks
    ]


def _assignments(source: str, notebook: str) -> dict[str, Any]:
    defaults = {}
    try:
        for statement in ast.parse(source).body:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    defaults[name] = ast.literal_eval(value)
                case _:
                    raise ValueError
    except (SyntaxError, ValueError):
        raise InputError(
            f"The parameters cell of {notebook} must hold only lines such as `seed = 1`."
        ) from None
    return defaults


def _convert(notebook: Notebook, key: str, text: str) -> Any:
    default = notebook.defaults[key]
    if isinstance(default, str):
        return text
    try:
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text.lower(), text))
    except (SyntaxError, ValueError):
        value = text
    if not _fits(value, default):
        raise InputError(
            f"{notebook.name}: {key} must be of type {type(default).__name__}, "
            f"like its default {default!r}; got {text!r}."
        )
    return list(value) if isinstance(value, tuple) else value


def _fits(value: Any, default: Any) -> bool:
    if isinstance(default, list | tuple):
        return isinstance(value, list | tuple) and all(
            not default or any(_fits(entry, sample) for sample in default) for entry in value
        )
    whole_for_float = type(default) is float and type(value) is int
    return default is None or whole_for_float or type(value) is type(default)
