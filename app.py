"""Mendmap's dashboard. Start it with `mendmap app`."""

from pages.parts.shell.frame import navigation

navigation().run()
