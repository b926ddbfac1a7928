// Joins the map to Streamlit, by the messages of its component protocol.
"use strict";

(() => {
  const ROOM_ABOVE = 150; // pixels for the menu and the page's title
  const send = (type, data) => parent.postMessage({ isStreamlitMessage: true, type, ...data }, "*");
  const shown = {};
  let map = null;

  function fitHeight() {
    let room = 600;
    try {
      room = parent.innerHeight - ROOM_ABOVE;
    } catch {
      // Embedded in another site: keep the default.
    }
    send("streamlit:setFrameHeight", { height: shown.height ?? Math.max(440, Math.min(room, 1200)) });
  }

  addEventListener("message", ({ source, data }) => {
    if (source !== parent || data.type !== "streamlit:render") return;
    const { city, scene, height, name } = data.args;
    const isNewCity = city !== shown.city;
    const isNewScene = scene !== shown.scene;
    Object.assign(shown, { city, scene, height });
    fitHeight();
    map ??= new RestorationMap(document.getElementById("map"), {
      name,
      allowTiles: true,
      onClick: (click) =>
        send("streamlit:setComponentValue", { dataType: "json", value: { ...click, serial: Date.now() } }),
    });
    if (isNewCity || isNewScene) map.show(isNewCity ? JSON.parse(city) : null, JSON.parse(scene));
  });
  addEventListener("resize", fitHeight);
  send("streamlit:componentReady", { apiVersion: 1 });
})();
