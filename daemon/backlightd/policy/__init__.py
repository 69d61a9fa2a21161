"""The policies: programs that decide what the lights should do, and ask the daemon for it.

Each is a process of its own, and an ordinary client of the public API. The names that this module exports are public,
and are all that it takes to write a policy outside this package. docs/writing-a-policy.md builds one.
"""

from backlightd.controls import Control
from backlightd.policy.loop import Fade, Hold, LightView, Policy, Report, Wake, Wishes, now_s
from backlightd.policy.program import run_policy
from backlightd.policy.trouble import Trouble

__all__ = [
    "Control",
    "Fade",
    "Hold",
    "LightView",
    "Policy",
    "Report",
    "Trouble",
    "Wake",
    "Wishes",
    "now_s",
    "run_policy",
]
