// The map of a city and its plan. It owns the camera and the clock, which outlast any change of plan.
"use strict";

const OUTAGE_SECONDS = 25; // to play until all service is back, at normal speed
const REST_SECONDS = 12; // for the repairs after that
const SLOWEST = 4; // hours a second
const DRIVING_PACE = 1 / 6; // hours a second, at which crews can be seen to drive
const REDRAW_MS = 150; // at least, between two drawings while it plays
const NARROW = 440; // pixels: below this the clock lies along the top, as map.css has it
const CLOSE_ZOOM = 12.8;
const PICKING_RADIUS = 6;
const PANEL_WIDTH = 200;

class RestorationMap {
  constructor(root, { name, allowTiles = false, onClick = () => {} }) {
    Object.assign(this, { root, name, allowTiles, onClick, time: 0, playing: false, tiles: false, hidden: new Set() });
    this.clock = new Clock((layer) => this.change({ shaded: layer }));
    this.legend = new Legend((switched, on) => {
      if (switched === "tiles") this.tiles = on;
      else this.hidden[on ? "delete" : "add"](switched);
      this.draw();
    });
    this.legend.root.addEventListener("toggle", () => this.deck && this.placePins());
    this.timeline = new Timeline({ onPlay: () => this.play(!this.playing), onSeek: (time) => this.seek(time) });
    this.canvas = element("div", { class: "canvas" });
    this.pins = new Pins();
    this.tooltip = element("div", { class: "card tooltip", hidden: "" });
    this.hint = element("div", { class: "hint" });
    this.credit = element("div", { class: "credit" }, "© OpenStreetMap contributors");
    const tools = element(
      "div",
      { class: "tools" },
      iconButton("Zoom in", () => this.look({ ...this.camera, zoom: Math.min(this.camera.zoom + 1, 20) }, true)),
      iconButton("Zoom out", () => this.look({ ...this.camera, zoom: Math.max(this.camera.zoom - 1, 1) }, true)),
      iconButton("Show the whole city", () => this.look(this.fitted(this.city.bounds), false)),
      iconButton("Full screen", () => (document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen())),
    );
    const panels = element("div", { class: "panels" }, this.clock.root, this.legend.root);
    this.stage = element("div", { class: "stage" }, this.canvas, this.pins.root, panels, tools, this.hint, this.credit, this.tooltip);
    this.covers = [this.clock.root, this.legend.root, tools, this.hint];
    this.stage.addEventListener("pointerleave", () => (this.tooltip.hidden = true));
    // deck.gl drops a click that takes a slow machine over a quarter of a second, so the browser's own is used.
    this.canvas.addEventListener("pointerdown", (event) => (this.pressed = event), true);
    this.canvas.addEventListener("click", (event) => this.clicked(event));
    root.classList.add("mendmap");
    root.append(this.stage, this.timeline.root);
    new ResizeObserver(() => this.resized()).observe(this.stage);
    addEventListener("pagehide", () => this.remember());
  }

  // `cityData` is null when the city has not changed.
  show(cityData, scene) {
    if (cityData) this.setCity(new CityView(cityData));
    const isNewFocus = String(scene.focus) !== String(this.scene?.focus ?? []);
    this.scene = scene;
    this.plan = scene.plan && new PlanView(scene.plan, this.city);
    if (this.plan && this.plan.now !== this.now) this.time = this.now = this.plan.now;
    if (this.plan) this.time = Math.min(this.time, this.plan.end);
    if (!this.plan?.end) this.play(false);
    this.clock.root.hidden = this.timeline.root.hidden = !this.plan?.end;
    this.hint.textContent = scene.hint;
    if (this.plan?.end) this.timeline.build(this.city, this.plan);
    if (this.plan?.end) this.clock.build(this.city, this.plan, this.shaded); // the camera makes room for it
    if (isNewFocus || !this.camera) this.aim();
    this.change({});
  }

  setCity(city) {
    const place = String(city.bounds);
    if (place !== this.place) {
      const shaded = Math.max(city.layers.findIndex((layer) => layer.name === "water"), 0);
      const fresh = { camera: null, moved: false, time: 0, now: 0 };
      Object.assign(this, { place, shaded, hidden: new Set() }, fresh, this.recalled(place));
    }
    this.shaded = Math.min(this.shaded, city.layers.length - 1);
    this.city = city;
    this.rows = cityRows(city);
    this.pins.setCity(city);
  }

  // The camera and clock also survive a visit to another page.
  remember() {
    const { place, camera, moved, time, now } = this;
    try {
      sessionStorage.setItem(`mendmap:${this.name}`, JSON.stringify({ place, camera, moved, time, now }));
    } catch {
      // Storage is switched off.
    }
  }

  recalled(place) {
    try {
      const kept = JSON.parse(sessionStorage.getItem(`mendmap:${this.name}`));
      return kept.place === place ? kept : {};
    } catch {
      return {};
    }
  }

  get view() {
    const { city, plan, scene, rows, shaded, tiles, time } = this;
    const isOtherLayer = (name) => scene.onlyLayer && city.layers[name] && city.layers[name].name !== scene.onlyLayer;
    const shows = (name) => !this.hidden.has(name) && !isOtherLayer(name);
    const zoomedIn = this.camera.zoom > CLOSE_ZOOM;
    return { city, plan, scene, rows, shaded, shows, zoomedIn, tiles: tiles && city.placed, time, hour: Math.floor(time) };
  }

  change(values) {
    Object.assign(this, values);
    if (this.plan?.end) this.clock.build(this.city, this.plan, this.shaded);
    this.legend.build(this.view, this.allowTiles);
    this.draw();
  }

  draw() {
    if (!this.stage.clientHeight) return; // the frame has no room yet, and `resized` will draw
    const { view, plan } = this;
    const isNarrow = this.size.width < NARROW;
    if (isNarrow !== this.isNarrow) this.legend.root.open = !isNarrow; // or it would cover the map
    this.isNarrow = isNarrow;
    if (plan?.end) {
      this.clock.show(plan.work ? view.time : view.hour);
      this.legend.show(plan, view.time);
      this.timeline.show(this.time);
    }
    this.credit.hidden = !view.tiles && !this.city.isFromOsm;
    this.deck ??= this.startDeck();
    this.deck.setProps({ layers: mapLayers(view), viewState: this.camera });
    this.pins.show(view);
    this.placePins();
    this.remember();
    this.drawnAt = performance.now();
  }

  startDeck() {
    return new deck.Deck({
      parent: this.canvas,
      viewState: this.camera,
      controller: { dragRotate: false, touchRotate: false, doubleClickZoom: false },
      pickingRadius: PICKING_RADIUS,
      getCursor: ({ isDragging }) => (isDragging ? "grabbing" : this.scene.hint ? "crosshair" : "grab"),
      onViewStateChange: ({ viewState: { longitude, latitude, zoom }, interactionState: { isPanning, isZooming } }) => {
        if (isPanning || isZooming) this.look({ longitude, latitude, zoom }, true); // deck.gl also reports resizes
      },
      onHover: (found) => this.showTooltip(found),
      onAfterRender: () => (this.root.dataset.drawn = this.plan ? `${this.plan.repairs.length} repairs` : "city"),
      onError: (error) => {
        console.error(error);
        if (!this.root.dataset.drawn) this.hint.textContent = "This browser cannot draw the map: it needs WebGL 2.";
      },
    });
  }

  clicked({ offsetX: x, offsetY: y, clientX, clientY }) {
    const isDrag = Math.hypot(clientX - this.pressed.clientX, clientY - this.pressed.clientY) > PICKING_RADIUS;
    if (isDrag || !this.scene.hint || !this.root.dataset.drawn) return;
    // Lines are thin and the shaded ground is wide, so a near miss counts for the line.
    const layerIds = this.deck.props.layers.filter((layer) => !(layer instanceof deck.SolidPolygonLayer)).map(({ id }) => id);
    const found = this.deck.pickObject({ x, y, layerIds, radius: PICKING_RADIUS })?.object;
    const { type, row } = found?.type ? found : { type: "place", row: -1 };
    const [lon, lat] = this.viewport.unproject([x, y]);
    this.onClick({ type, row, lon, lat });
  }

  // The camera

  get viewport() {
    return new deck.WebMercatorViewport({ ...this.size, ...this.camera });
  }

  get size() {
    return { width: Math.max(this.stage.clientWidth, 100), height: Math.max(this.stage.clientHeight, 100) };
  }

  fitted([low, high], margin = 0.0005) {
    const { width, height } = this.size;
    const above = width < NARROW ? Math.min(this.clock.root.offsetHeight, height / 2) : 0;
    const padding = { top: 14 + above, bottom: 14, right: 24, left: width < NARROW ? 14 : PANEL_WIDTH };
    const bounds = [low.map((value) => value - margin), high.map((value) => value + margin)];
    const { longitude, latitude, zoom } = new deck.WebMercatorViewport({ width, height }).fitBounds(bounds, { padding });
    return { longitude, latitude, zoom };
  }

  // Frame the focus, or else the whole city. The camera keeps to that until somebody moves it.
  aim() {
    const { focus } = this.scene;
    this.camera = focus.length ? this.fitted(this.city.boundsOf(focus), 0.009) : this.fitted(this.city.bounds);
    this.moved = false;
  }

  look(camera, moved) {
    const crossed = camera.zoom > CLOSE_ZOOM !== this.camera.zoom > CLOSE_ZOOM;
    Object.assign(this, { camera, moved });
    if (crossed) return this.draw();
    this.deck.setProps({ viewState: camera });
    this.placePins();
  }

  resized() {
    if (!this.scene) return;
    if (!this.moved) this.aim();
    this.draw();
  }

  // The clock

  play(playing) {
    const wasPlaying = this.playing;
    this.playing = playing;
    setIcon(this.timeline.play, playing ? "Pause" : "Play");
    cancelAnimationFrame(this.frame);
    if (wasPlaying && !playing && this.plan?.end) this.draw(); // the last drawing may be some hours behind
    if (!playing) return;
    if (this.time >= this.plan.end) this.seek(0);
    let last = performance.now();
    const tick = () => {
      const now = performance.now();
      const { end, allServed } = this.plan;
      const usual = this.time < allServed ? allServed / OUTAGE_SECONDS : (end - allServed) / REST_SECONDS;
      const rate = Math.max(usual, SLOWEST) * this.timeline.speed.value || DRIVING_PACE;
      this.time = Math.min(this.time + Math.min((now - last) / 1000, 0.5) * rate, this.plan.end);
      if (now - this.drawnAt > REDRAW_MS) this.draw();
      else this.timeline.show(this.time);
      last = now;
      if (this.time < this.plan.end) this.frame = requestAnimationFrame(tick);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(tick);
  }

  seek(time) {
    this.time = time;
    this.draw();
  }

  // Words over the map

  placePins() {
    this.pins.place(this.viewport, this.covers);
    this.root.dataset.camera = JSON.stringify({ ...this.size, ...this.camera });
  }

  describe({ type, row, note }) {
    const { city, plan, hour, time, scene } = this.view;
    const notes = note ? note.split("\n") : [];
    if (!type) return notes;
    if (type === "ground") {
      const condition = plan.condition(this.shaded, row, hour);
      if (!condition) return [];
      const [people, back] = [city.nodes.people[row], plan.backAt(this.shaded, row, condition)];
      const who = `${people ? `${formatNumber(people)} people here` : "This place is"} ${condition.phrase}`;
      return [city.nodes.district[row] || condition.title, who, back ? `Over by ${plan.when(back)}` : "With no known end"];
    }
    const words = city.describe(type, row, scene.usUnits);
    const repair = plan?.repairAt.get(type + row);
    return repair ? [repair.place, words.at(-1), ...plan.describe(repair, time), ...notes] : [...words, ...notes];
  }

  showTooltip({ object, x, y }) {
    const [title, ...details] = object ? this.describe(object) : [];
    this.tooltip.hidden = !title;
    if (!title) return;
    this.tooltip.replaceChildren(element("b", {}, title), ...details.map((line) => element("div", {}, line)));
    const { width, height } = this.size;
    const left = Math.max(Math.min(x + 14, width - this.tooltip.offsetWidth - 6), 0);
    const top = y + 18 + this.tooltip.offsetHeight > height ? y - 12 - this.tooltip.offsetHeight : y + 18;
    this.tooltip.style.translate = `${left}px ${top}px`;
  }
}
