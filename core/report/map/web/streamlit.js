// Joins the map to Streamlit, by the messages of its component protocol.
"use strict";

(() => {
  const send = (type, data) => parent.postMessage({ isStreamlitMessage: true, type, ...data }, "*");
  const shown = {};
  let map = null;

  function fitHeight() {
    let room = 600;
    try {
      const textScale = parseFloat(parent.getComputedStyle(parent.document.documentElement).fontSize) / 15;
      room = parent.innerHeight - shown.room * textScale;
    } catch {
      // Embedded in another site: keep the default.
    }
    send("streamlit:setFrameHeight", { height: shown.height ?? Math.max(440, Math.min(room, 1200)) });
  }

  function borrowFont() {
    try {
      for (const sheet of parent.document.styleSheets) {
        for (const { type, style } of sheet.cssRules) {
          if (type !== CSSRule.FONT_FACE_RULE || !style.fontFamily.includes("Source Sans") || style.fontStyle === "italic") continue;
          const address = new URL(style.getPropertyValue("src").match(/url\("(.*?)"\)/)[1], sheet.href ?? parent.location);
          document.fonts.add(new FontFace("Source Sans", `url("${address}")`, { weight: style.fontWeight }));
          document.body.classList.add("house-font");
        }
      }
    } catch {
      // Embedded in another site: keep the system's font.
    }
  }

  addEventListener("message", ({ source, data }) => {
    if (source !== parent || data.type !== "streamlit:render") return;
    const { city, scene, height, room, name } = data.args;
    const isNewCity = city !== shown.city;
    const isNewScene = scene !== shown.scene;
    Object.assign(shown, { city, scene, height, room });
    fitHeight();
    map ??= new RestorationMap(document.getElementById("map"), {
      name,
      allowTiles: true,
      onClick: (click) =>
        send("streamlit:setComponentValue", { dataType: "json", value: { ...click, serial: Date.now() } }),
    });
    if (isNewCity || isNewScene) map.show(isNewCity ? JSON.parse(city) : null, JSON.parse(scene));
  });
  addEventListener("resize", () => map && fitHeight());
  borrowFont();
  send("streamlit:componentReady", { apiVersion: 1 });
})();
