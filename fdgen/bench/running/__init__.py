"""Timing the contestants on each instance, each in a process of its own.

`rounds` takes the `instances` in turn, and holds a `contest` on each. The contest sees a finder's process through
`isolation`. That sends `messages` to the `worker` in the process, where `timing` holds the clock.
"""
