"""The loop that every policy runs in.

A policy never remembers what it has sent. It looks at the daemon's published state (view.py) and returns its wishes,
the state that it wants (wishes.py). The loop compares the two (calls.py), and makes calls until they agree
(reconciler.py). The loop does so after every change, whoever caused it, so no policy needs a recovery path of its
own.
"""

from backlightd.policy.loop.policy import Policy, now_s
from backlightd.policy.loop.reconciler import Reconciler
from backlightd.policy.loop.view import LightView, View
from backlightd.policy.loop.wishes import Fade, Hold, Report, Wake, Wishes

__all__ = ["Fade", "Hold", "LightView", "Policy", "Reconciler", "Report", "View", "Wake", "Wishes", "now_s"]
