"""Member access and indexing of values, and the Collection. Objects are bound late, by name."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from geordb_xl.formula.vba.runtime.conversions import applied, converted, let_value
from geordb_xl.formula.vba.runtime.machine import INVALID_CALL, MISMATCH, NO_OBJECT, NOT_SET, SUBSCRIPT, Machine
from geordb_xl.formula.vba.runtime.storage import array_of, coerced, element_of
from geordb_xl.formula.vba.runtime.values import (
    ANY,
    ARRAY,
    DOUBLE,
    ERROR,
    LONG,
    MISSING,
    MIXED,
    NO_VALUE,
    OBJECT,
    RECORD,
    STRING,
    Array,
    Value,
)

# VBA's run-time error numbers.
_TOO_MANY_ARGUMENTS = 450
_KEY_TAKEN = 457


class Arguments(NamedTuple):
    """The arguments of a call. One that may be passed ByRef is a place. `names` belong to the last `values`."""

    values: Sequence[Value] = ()
    names: Sequence[str] = ()

    def ordered(self, machine: Machine, parameters: Sequence[str]) -> list[Value]:
        """One for each parameter, with MISSING for those left out."""
        count = len(self.values) - len(self.names)
        if count > len(parameters):
            raise machine.failure(_TOO_MANY_ARGUMENTS)
        if not set(self.names) <= set(parameters[count:]):
            raise machine.doubt("gives a procedure an argument that it does not take")
        named = dict(zip(self.names, self.values[count:], strict=True))
        return [*self.values[:count], *(named.get(name, MISSING) for name in parameters[count:])]


NO_ARGUMENTS = Arguments()


class Object:
    """The base of all objects. By default, any use of one puts the lanes in doubt."""

    type_name = "Object"

    def member(self, machine: Machine, name: str, arguments: Arguments, writing: bool) -> Value:
        """Get or call a member, or the default one if `name` is empty. `writing` says that it is being assigned to."""
        raise machine.doubt(f"uses {name or 'the default member'} of a {self.type_name}, which we do not run")

    def default(self, machine: Machine) -> Value:
        """The value of the default member, which is used where a value is expected."""
        return let_value(machine, machine.read(self.member(machine, "", NO_ARGUMENTS, False)))

    def sequence(self, machine: Machine) -> Value:
        """What For Each goes through: an array, or an object that has `item` and `size`."""
        raise machine.doubt(f"goes through a {self.type_name} with For Each, which we do not run")


def member(machine: Machine, owner: Value, name: str, arguments: Arguments | None, writing: bool) -> Value:
    """`owner.name`, or `owner.name(arguments)`. The result may be a place."""
    if owner.kind == MIXED:
        return machine.by_cases(owner, lambda case: member(machine, case, name, arguments, writing))
    if owner.kind == RECORD and name in owner.data.fields:
        place = owner.data.place(name)
        return indexed(machine, machine.read(place), arguments, writing) if arguments and arguments.values else place
    if owner.kind != OBJECT or owner.data is None:
        raise machine.failure(NOT_SET if owner.kind == OBJECT else NO_OBJECT)
    return owner.data.member(machine, name, arguments or NO_ARGUMENTS, writing)


def indexed(machine: Machine, owner: Value, arguments: Arguments, writing: bool) -> Value:
    """`owner(arguments)`. The result may be a place."""
    if owner.kind == ARRAY:
        return element_of(machine, owner.data, arguments.values) if arguments.values else owner
    if owner.kind == MIXED:
        return machine.by_cases(owner, lambda case: indexed(machine, case, arguments, writing))
    if owner.kind != OBJECT:
        raise machine.failure(MISMATCH)
    return member(machine, owner, "", arguments, writing)


def read_element(machine: Machine, owner: Value, subscripts: list[Value]) -> Value:
    """What `owner(subscripts)` holds, with a fast path for a scalar element at the same index in all the lanes."""
    if owner.kind == ARRAY and len(subscripts) == len(owner.data.bounds):
        position = 0.0
        stride = 1
        for given, (lower, upper) in zip(subscripts, owner.data.bounds, strict=False):
            number = given.data
            if given.kind > DOUBLE or type(number) is not float or not lower <= number <= upper or number % 1:
                break
            position += (number - lower) * stride
            stride *= upper - lower + 1
        else:
            if (item := owner.data.items[int(position)]).kind <= ERROR:
                return item
    return machine.read(indexed(machine, owner, Arguments(subscripts), False))


class Collection(Object):
    """VBA's Collection. Its arrays of items and keys are replaced whole on each change, so lanes may differ in them."""

    type_name = "Collection"
    MEMBERS = frozenset({"add", "count", "item", "remove"})

    def __init__(self, machine: Machine) -> None:
        self._items = array_of(machine, [])
        self._keys = array_of(machine, [])

    def sequence(self, machine: Machine) -> Value:
        return machine.read(self._items)

    def member(self, machine: Machine, name: str, arguments: Arguments, writing: bool) -> Value:
        if writing or (name and name not in self.MEMBERS):
            return super().member(machine, name, arguments, writing)
        parameters = ("item", "key", "before", "after") if name == "add" else ("index",)
        given = [machine.read(value) for value in arguments.ordered(machine, parameters)]
        actions: dict[str, Callable[..., Value]] = {"add": self._add, "count": self._count, "remove": self._remove}
        action = actions.get(name, self._item)
        state = [machine.read(self._items), machine.read(self._keys)]
        return machine.by_cases_of_all(state, lambda items, keys: action(machine, items.data, keys.data, *given))

    def _count(self, machine: Machine, items: Array, keys: Array, _: Value) -> Value:
        return Value(LONG, float(len(items.items)))

    def _item(self, machine: Machine, items: Array, keys: Array, index: Value) -> Value:
        return machine.read(element_of(machine, items, [_position(machine, keys, index)]))

    def _remove(self, machine: Machine, items: Array, keys: Array, index: Value) -> Value:
        position = _position(machine, keys, index)
        return machine.for_each_distinct([position], lambda at: self._spliced(machine, items, keys, int(at) - 1))

    def _add(self, machine: Machine, items: Array, keys: Array, item: Value, key: Value, *near: Value) -> Value:
        item = coerced(machine, item, ANY)
        position = Value(LONG, float(len(items.items)))
        if key is not MISSING:
            if (key := let_value(machine, key)).kind != STRING:
                raise machine.doubt("gives a Collection a key that is not always a text")
            key = machine.lane_by_lane(str.lower, STRING, key)
            machine.end(machine.lanes(_found(machine, keys, key) > 0), _KEY_TAKEN)
        for shift, neighbour in zip((-1, 0), near, strict=True):
            if neighbour is not MISSING:
                position = Value(LONG, _position(machine, keys, neighbour).data + shift)
        new = item, Value(STRING, "") if key is MISSING else key
        return machine.for_each_distinct([position], lambda at: self._spliced(machine, items, keys, int(at), new))

    def _spliced(self, machine: Machine, items: Array, keys: Array, at: int, new: Sequence[Value] = ()) -> Value:
        """Put in a new item and key, or else take one out."""
        kept = at if new else at + 1
        new_items = array_of(machine, [*items.items[:at], *new[:1], *items.items[kept:]])
        new_keys = array_of(machine, [*keys.items[:at], *new[1:], *keys.items[kept:]])
        self._items = machine.merged(new_items, self._items)
        self._keys = machine.merged(new_keys, self._keys)
        return NO_VALUE


def _found(machine: Machine, keys: Array, key: Value) -> Any:
    """Where a key stands, counting from 1, or 0. An item without a key has an empty one."""
    machine.spend(len(keys.items) // 5)  # Five keys count as one step towards the limit.
    found: Any = 0.0
    for place, other in enumerate(keys.items, 1):
        matches = machine.read(other).data == key.data
        if type(matches) is np.ndarray or matches:
            found = np.where(matches, float(place), found)
    return applied(np.where, key.data == "", 0.0, found)


def _position(machine: Machine, keys: Array, index: Value) -> Value:
    def position(case: Value) -> Value:
        if case.kind == STRING:
            number = _found(machine, keys, machine.lane_by_lane(str.lower, STRING, case))
        else:
            number = converted(machine, case, LONG).data
        outside = machine.lanes((number < 1) | (number > len(keys.items)))
        machine.end(outside, INVALID_CALL if case.kind == STRING or not keys.items else SUBSCRIPT)
        return Value(LONG, number)

    return machine.by_cases(let_value(machine, index), position)
