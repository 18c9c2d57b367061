"""Finding and loading a method's files."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError, Problems, choose_from
from ..files.settings import read_toml, validate
from ..files.tables import Table
from ..files.text import locate
from ..land.legend import CATEGORIES
from ..names import normal
from .factor_tables import REMARKS, spell, with_rows
from .schema import ClassSpec, Method

BUILT_IN = Path(__file__).parent


def built_in_methods() -> list[str]:
    return sorted(path.parent.name for path in BUILT_IN.glob("*/method.toml"))


def find_method(name: str, folder: Path) -> Path:
    """The method.toml that a project's `method` means."""
    if name in built_in_methods():
        if (folder / name / "method.toml").exists() and not (folder / name).samefile(BUILT_IN / name):
            raise InputError(
                folder / name,
                f"'{name}' is both this folder and a built-in method.",
                f'write method = "./{name}" to use your copy, or rename the folder.',
            )
        return BUILT_IN / name / "method.toml"
    try:
        path = locate(name, folder)
    except InputError:
        cause = "no such built-in method, file or folder."
        raise InputError(f"method '{name}'", cause, choose_from(name, built_in_methods())) from None
    return locate(path / "method.toml") if path.is_dir() else path


def load_method(path: Path) -> Method:
    problems = Problems()
    method = validate(Method, read_toml(path), path, problems)
    for category in set(CATEGORIES) - set(method.conversion_years):
        problems.add(InputError(path, f"conversion_years lacks '{category}'.", "give its period in years."))
    for name, use in method.uses.items():
        if use.soil_like not in (None, *method.uses):
            problems.add(
                InputError(path, f"'{name}' has an unknown soil_like.", choose_from(use.soil_like, method.uses))
            )
    if method.legend is None:
        problems.add(InputError(path, "the key 'legend' is missing.", "name the table of classes."))
    else:
        with problems.catch():
            method = method.changed(classes=_classes(method.legend.read(path.parent, ["code", "name", "use"]), method))
    problems.raise_any()
    factors = dict(method.factors)
    for name, factor in method.quantities.items():
        with problems.catch():
            given = factor.formula or factor.table or factor.values or factor.value is not None
            if not factor.unit or (given and not factor.source and not factor.assumed):
                raise InputError(path, f"'{name}' lacks a unit or a source.", "give both, or mark it assumed = true.")
            if name in factors:
                factors[name] = with_rows(name, factor, method, path)
    problems.raise_any()
    return _upgraded(method.changed(factors=factors))


def _upgraded(method: Method) -> Method:
    """Copies of `ipcc-tier1` may name the Dutch rule for N2O, which is wrong under the 2006 Guidelines."""
    renamed = {"soil_disturbance_n2o": "mineralisation_n2o"} if method.sector == "4" else {}
    pools = [pool.model_copy(update={"model": renamed.get(pool.model, pool.model)}) for pool in method.pools]
    return method.changed(pools=pools)


def _classes(table: Table, method: Method) -> list[ClassSpec]:
    codes = table.integer("code").tolist()
    table.refuse_duplicates(codes, "code")
    uses = []
    for row, text in enumerate(table.text("use")):
        if (use := spell(text, {name: name for name in method.uses})) is None:
            raise table.error(row, f"'{text}' is no known use.", choose_from(text, method.uses))
        uses.append(use)
    extra = {name: table.text(name) for name in table.cells if name not in ("code", "name", "use", *REMARKS)}
    return [
        ClassSpec(code=code, name=name, use=use, attributes={key: normal(cells[row]) for key, cells in extra.items()})
        for row, (code, name, use) in enumerate(zip(codes, table.text("name"), uses))
    ]
