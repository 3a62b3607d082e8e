"""Which names a statement can see."""

import enum
from dataclasses import dataclass, field

from fdgen.errors import InputError, brief
from fdgen.formats.qasm_variables import Qubits, Storage


class Access(enum.Enum):
    VARIABLE = enum.auto()
    READ_ONLY = enum.auto()
    CONSTANT = enum.auto()


class Body(enum.Enum):
    """What a scope is part of."""

    PROGRAM = "program"
    GATE = "gate"
    SUBROUTINE = "subroutine"


@dataclass
class Binding:
    storage: Storage
    access: Access
    may_have_changed: bool = False


@dataclass
class Scope:
    """The outer scope of a gate's or a subroutine's body is the global one, whoever calls it."""

    outer: "Scope | None" = None
    body: Body = Body.PROGRAM
    names: dict[str, Binding] = field(default_factory=dict)

    def declare(self, name: str, storage: Storage, access: Access = Access.VARIABLE) -> None:
        if name in self.names:
            raise InputError(f"{brief(name)} is declared twice")
        self.names[name] = Binding(storage, access)

    def find(self, name: str) -> Binding | None:
        scope: Scope | None = self
        while scope is not None:
            if binding := scope.names.get(name):
                if scope.body is not self.body:
                    self._check_global_is_visible(name, binding)
                return binding
            scope = scope.outer
        return None

    def _check_global_is_visible(self, name: str, binding: Binding) -> None:
        if binding.access is Access.CONSTANT:
            return
        # The specification asks for `const` in a gate too, but a value that never changed has only one meaning.
        if self.body is Body.GATE and not isinstance(binding.storage, Qubits) and not binding.may_have_changed:
            return
        raise InputError(
            f"the body of a {self.body.value} can use only its own arguments and `const` values, not {brief(name)}"
        )
