"""The base class of the policies. A policy observes the daemon, and returns the state that it wants: its wishes."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from backlightd.client import Client
from backlightd.controls import Control
from backlightd.dbus.connection import Connection
from backlightd.errors import InvalidRequestError
from backlightd.policy.loop.view import LightView, View
from backlightd.policy.loop.wishes import Report, Wishes


def now_s() -> float:
    """Returns the time on the event loop's clock, which is the monotonic clock that the daemon uses too."""
    return asyncio.get_running_loop().time()


def in_words(asked: Iterable[str | None]) -> str:
    """Lists the names of lights for the log. None stands for the default light."""
    return ", ".join(name or "the default light" for name in asked)


class Policy(ABC):
    NAME: str
    CONTROLS: tuple[Control, ...] = ()  # What Home Assistant is to offer of this policy.
    needs_curves = False  # Whether the loop must fetch `LightView.curve` for this policy's lights.
    # If this is false, a light's properties in `view` go stale, except its holds. No fade then wakes the program.
    needs_light_state = True
    is_exclusive = True  # Whether a second policy of this name on the same light is refused.
    client: (
        Client  # For calls that wishes cannot express. It is replaced when the connection to the bus is lost.
    )

    def __init__(self, configured_names: Sequence[str | None] = (None,)) -> None:
        """The names are of the lights and groups that the policy is to drive. None stands for the default light."""
        self.configured_names = configured_names
        self.view = View()
        self.lights: list[LightView] = []  # What `configured_names` stands for in `view`.
        # Call this whenever something other than the daemon may have changed the wishes.
        self.reconsider: Callable[[], None] = lambda: None

    def drive(self, configured_names: Sequence[str | None]) -> None:
        """Changes to other lights, as after a reload. An unknown name raises an error, and nothing changes."""
        if problem := self.view.unknown_light_message(configured_names):
            raise InvalidRequestError(problem)
        self.configured_names, self.lights = configured_names, self._resolve(configured_names)

    def set_view(self, view: View) -> None:
        self.view = view
        self.lights = self._resolve(self.configured_names)
        self.observe()

    def _resolve(self, configured_names: Sequence[str | None]) -> list[LightView]:
        return self.view.resolve(configured_names)

    @property
    def is_paused(self) -> bool:
        """While this is true, the loop ignores the wished holds and Brightnesses."""
        return self.NAME in self.view.root.get("Pauses", ())

    @property
    def stored_settings(self) -> dict[str, float]:
        """What users have set through this policy's controls. The daemon keeps it through a reboot."""
        return dict(self.view.root.get("PolicySettings", {}).get(self.NAME, {}))

    def report(
        self,
        state: str,
        *,
        problems: Iterable[str | None] = (),
        remarks: Iterable[str | None] = (),
        abilities: Iterable[str] = (),
        **figures: float,
    ) -> Report:
        """`doctor` warns of each problem, and merely shows each remark. Empty ones are left out."""
        lights = tuple(light.name for light in self.lights)
        texts = tuple(filter(None, problems)), tuple(filter(None, remarks))
        return Report(state, lights, tuple(figures.items()), *texts, tuple(abilities), self.CONTROLS)

    @abstractmethod
    def wishes(self) -> Wishes:
        """Returns the state that the policy wants now. It must have no side effects: the loop calls it at any time."""

    # A policy overrides those of the following that it needs.

    async def start(self) -> None:  # noqa: B027
        """Called once the lights are known. A BacklightError from here fails the start."""

    async def run(self) -> None:  # noqa: B027
        """Does the policy's own work, such as reading a sensor. It is cancelled when the program ends."""

    def reload(self) -> None:  # noqa: B027
        """Called on SIGHUP. For a bad file it must raise a BacklightError before it has changed anything."""

    def describe(self) -> str:
        """Returns the settings in force, for the log."""
        return f"lights: {in_words(self.configured_names)}"

    async def on_connect(self, connection: Connection) -> None:  # noqa: B027
        """Called for each new connection to D-Bus, before the daemon's state is read."""

    def observe(self) -> None:  # noqa: B027
        """Called after each change of `view`, except when a lit light's Level or current changes, as in a fade."""

    def on_user_change(self, light: LightView, before: float) -> None:  # noqa: B027
        """Called ahead of `observe` when a person has chosen a light's Brightness, which was `before`."""

    def on_adjustment(self, light: LightView, before: float) -> None:  # noqa: B027
        """As `on_user_change`, for a Brightness that another program has set by itself."""

    def on_woken(self, light: LightView) -> None:  # noqa: B027
        """Called for each wake, also this program's own. `view` already shows its effect."""

    def on_daemon_stop(self) -> None:  # noqa: B027
        """Called when the daemon stops for good, which ends every hold. Through a restart, they stay."""
