"""Mendmap's dashboard. Start it with `mendmap app`."""

from pages.parts.frame import navigation

navigation().run()
