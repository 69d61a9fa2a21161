"""The exported objects, and the standard interfaces that come with them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

from backlightd.dbus import names
from backlightd.dbus.interface import Interface, Method, Reply, query
from backlightd.dbus.wire import Header
from backlightd.errors import BusError, InvalidRequestError, shown


def _unknown(kind: str, text: str) -> BusError:
    return BusError(text, f"{names.DBUS}.Error.Unknown{kind}")


class Tree:
    def __init__(self, manager_path: str = "/", unknown_path_hint: str = "introspect its parent") -> None:
        """`manager_path` gets the ObjectManager. `unknown_path_hint` ends the error for an unknown path."""
        self._manager_path = manager_path
        self._unknown_path_hint = unknown_path_hint
        self.objects: dict[str, dict[str, Interface]] = {}

    def replace(self, interfaces: Iterable[Interface]) -> None:
        self.objects = {}
        for interface in interfaces:
            self.objects.setdefault(interface.path, {})[interface.NAME] = interface

    def children(self, path: str) -> list[str]:
        prefix = path.rstrip("/") + "/"
        return sorted(
            {each.removeprefix(prefix).partition("/")[0] for each in self.objects if each.startswith(prefix)}
        )

    def interfaces(self, path: str) -> dict[str, Interface]:
        standard: list[type[_Standard]] = [Peer, Introspectable]
        if path in self.objects:
            standard += [Properties, ObjectManager] if path == self._manager_path else [Properties]
        return {each.NAME: each(path, self) for each in standard} | self.objects.get(path, {})

    def resolve(self, header: Header, body: list[Any]) -> tuple[Interface, Method, list[Any]]:
        """Return the interface, the method and the arguments that a call addresses.

        A property write resolves to the property's setter, so it is authorized like a method.
        """
        path, name, member, signature = header.path, header.interface, header.member, header.signature
        interface = self.objects.get(path, {}).get(name) or self._find_interface(path, name, member)
        if (found := interface.methods.get(member)) is None:
            raise _unknown("Method", f"{interface.NAME} has no method {shown(member)}")
        if signature != found.signature:
            wanted = ", ".join(found.arguments)
            raise InvalidRequestError(f"{member} takes ({wanted}), not the signature {shown(signature)}")
        if member == "Set" and isinstance(interface, Properties):
            return interface.setter(*body)
        return interface, found, body

    def _find_interface(self, path: str, name: str, member: str) -> Interface:
        """Find a standard interface, or the interface of a call that names none. This is the slower lookup."""
        interfaces = self.interfaces(path)
        for interface in interfaces.values():
            if name == interface.NAME or (not name and member in interface.methods):
                return interface
        if path not in self.objects:
            raise _unknown("Object", f"there is no object {shown(path)}; {self._unknown_path_hint}")
        if not name:
            raise _unknown("Method", f"{path} has no method {shown(member)}")
        raise _unknown("Interface", f"{path} has no interface {shown(name)}")


class _Standard(Interface):
    def __init__(self, path: str, tree: Tree) -> None:
        super().__init__(path)
        self._tree = tree


class Peer(_Standard):
    NAME = f"{names.DBUS}.Peer"

    @query()
    def ping(self, caller: str) -> Reply:
        return Reply()

    @query(returns=("s machine_uuid",))
    def get_machine_id(self, caller: str) -> Reply:
        for path in map(Path, ("/etc/machine-id", "/var/lib/dbus/machine-id")):
            if path.exists():
                return Reply(path.read_text().strip())
        raise BusError("this machine has no /etc/machine-id", names.ERROR_FAILED)


class Introspectable(_Standard):
    NAME = f"{names.DBUS}.Introspectable"

    @query(returns=("s xml_data",))
    def introspect(self, caller: str) -> Reply:
        children = self._tree.children(self.path)
        if not children and self.path not in self._tree.objects:
            raise _unknown("Object", f"there is no object {shown(self.path)}")
        lines = [line for each in self._tree.interfaces(self.path).values() for line in each.introspection()]
        lines += [f'<node name="{child}"/>' for child in children]
        return Reply("<node>\n" + "".join(f"  {line}\n" for line in lines) + "</node>\n")


class Properties(_Standard):
    NAME = names.PROPERTIES
    SIGNALS: ClassVar = {"PropertiesChanged": ("s interface", "a{sv} changed", "as invalidated")}

    def _interfaces_named(self, interface: str) -> list[Interface]:
        """Return the interface of this name in a list, or all of the object's own interfaces for an empty name."""
        if not interface:
            return list(self._tree.objects[self.path].values())
        if found := self._tree.interfaces(self.path).get(interface):
            return [found]
        raise _unknown("Interface", f"{self.path} has no interface {shown(interface)}")

    def _interface_with(self, interface: str, name: str) -> Interface:
        for each in self._interfaces_named(interface):
            if name in each.properties:
                return each
        raise _unknown("Property", f"{interface or self.path} has no property {shown(name)}")

    def setter(self, interface: str, name: str, value: Any) -> tuple[Interface, Method, list[Any]]:
        owner = self._interface_with(interface, name)
        if name not in owner.setters:
            raise BusError(f"{name} can only be read", f"{names.DBUS}.Error.PropertyReadOnly")
        if value.signature != (wanted := owner.setters[name].signature):
            raise InvalidRequestError(f"{name} has the type {wanted}, not {shown(value.signature)}")
        return owner, owner.setters[name], [value.value]

    @query("s interface", "s name", returns=("v value",))
    def get(self, caller: str, interface: str, name: str) -> Reply:
        return Reply(self._interface_with(interface, name).read(name))

    @query("s interface", returns=("a{sv} properties",))
    def get_all(self, caller: str, interface: str) -> Reply:
        return Reply(
            {
                name: value
                for each in self._interfaces_named(interface)
                for name, value in each.read_all().items()
            }
        )

    @query("s interface", "s name", "v value")
    def set(self, caller: str, interface: str, name: str, value: Any) -> Reply:
        raise AssertionError("Tree.resolve sends this call to the property's setter")


class ObjectManager(_Standard):
    NAME = names.OBJECT_MANAGER
    SIGNALS: ClassVar = {
        "InterfacesAdded": ("o object", "a{sa{sv}} interfaces"),
        "InterfacesRemoved": ("o object", "as interfaces"),
    }

    @query(returns=("a{oa{sa{sv}}} objects",))
    def get_managed_objects(self, caller: str) -> Reply:
        return Reply(
            {
                path: {name: interface.read_all() for name, interface in interfaces.items()}
                for path, interfaces in self._tree.objects.items()
                if path != self.path
            }
        )
