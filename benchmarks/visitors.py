"""A person at the dashboard with no browser: Streamlit's own messages, over a socket on loopback.

Twenty browsers would compete with the server for its cores, which twenty laptops in a workshop do not.
"""

import json
import time
from urllib.parse import urlencode

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import ClientConnection

Repairs = frozenset[tuple[str, int]]  # each one's type and row in the city


class Visitor:
    def __init__(self, socket: ClientConnection, **settings: float) -> None:
        self.plans: list[Repairs] = []  # every plan that this person's map was given
        self._socket, self._query = socket, urlencode(settings)
        self._slider = self._fragment = ""
        self._disruption: float | None = None
        self._interval = self._polled = 0.0
        self._is_running = False

    def move_disruption(self, percent: float) -> None:
        self._disruption = percent
        self.rerun()

    def wait_for(self, repairs: Repairs, seconds: float) -> bool:
        """Read the page, and poll as a browser does, until its map has a plan for `repairs`."""
        deadline = time.monotonic() + seconds
        while repairs not in self.plans[-1:] and time.monotonic() < deadline:
            if self._fragment and not self._is_running and time.monotonic() - self._polled > self._interval:
                self.rerun(self._fragment)
            try:
                data = self._socket.recv(timeout=0.1, decode=False)
            except TimeoutError:
                continue
            self._read(ForwardMsg.FromString(data))
        return repairs in self.plans[-1:]

    def rerun(self, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.query_string, state.fragment_id, state.is_auto_rerun = self._query, fragment, bool(fragment)
        if self._disruption is not None:
            state.widget_states.widgets.add(id=self._slider).double_array_value.data.append(self._disruption)
        self._socket.send(message.SerializeToString())
        self._is_running, self._polled = True, time.monotonic()

    def _read(self, message: ForwardMsg) -> None:
        kind, element = message.WhichOneof("type"), message.delta.new_element
        if kind == "session_status_changed":
            self._is_running = message.session_status_changed.script_is_running
        elif kind == "new_session" and not message.metadata.run.fragment_ids:  # a rerun of the whole page
            self._fragment = ""
        elif kind == "auto_rerun":
            self._fragment, self._interval = message.auto_rerun.fragment_id, message.auto_rerun.interval
        elif element.HasField("exception"):
            raise RuntimeError(element.exception.message)
        elif element.slider.label == "Disruption":
            self._slider = element.slider.id
        elif element.HasField("component_instance"):
            scene = json.loads(json.loads(element.component_instance.json_args)["scene"])
            if scene["plan"]:
                self.plans.append(frozenset((each["type"], each["row"]) for each in scene["plan"]["repairs"]))
