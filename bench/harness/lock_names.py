"""Names each lock by the variable that holds it, and says whether all threads share it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# The static variables whose locks multiply with the cores, and their names in
# the report. A lock in any other variable counts as shared, so an omission here flatters nothing.
MULTIPLYING = {
    "arenas": "arenas and pools",
    "depots": "depots",
}


@dataclass(frozen=True)
class Variable:
    name: str
    offsets: range
    file: str | None


@dataclass(frozen=True)
class Lock:
    name: str
    is_shared: bool


def parse_variables(listing: str) -> list[Variable]:
    """Reads the output of nm --print-size --line-numbers."""
    variables = []
    for line in listing.splitlines():
        symbol, _, place = line.partition("\t")
        match symbol.split():
            case [start, size, "b" | "B" | "d" | "D", name]:
                offsets = range(int(start, 16), int(start, 16) + int(size, 16))
                file = Path(place.rpartition(":")[0]).name or None
                variables.append(Variable(name, offsets, file))
    return variables


def lock_at(offset: int | None, variables: Sequence[Variable]) -> Lock:
    """A lock outside the library has no offset."""
    if offset is None:
        return Lock("outside the library", is_shared=True)
    variable = next((each for each in variables if offset in each.offsets), None)
    if variable is None:
        return Lock(f"offset {offset:#x}", is_shared=True)
    if variable.name in MULTIPLYING:
        return Lock(MULTIPLYING[variable.name], is_shared=False)
    return Lock(_shared_name(variable), is_shared=True)


def _shared_name(variable: Variable) -> str:
    """The variable is named too where it says more than the file, which may have several locks."""
    if variable.file is None:
        return variable.name
    name = variable.name.partition(".")[0]  # gcc numbers the statics of functions
    is_plain = name in ("lock", Path(variable.file).stem)
    return variable.file if is_plain else f"{variable.file} ({name})"
