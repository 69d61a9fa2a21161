"""D-Bus connections, and the machinery of a service. Nothing here knows of lights.

To make calls there is `connection`, on asyncio, and `direct`, which blocks and starts quicker.

A call to the daemon passes through these, in order: `server` reads the socket, `inbox` queues each caller's calls,
`wire` unpacks one, `tree` finds its method on an `interface`, and `dispatch` authorizes it, runs it and replies.
"""
