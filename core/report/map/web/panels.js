// What lies over the map: the clock, the legend and the timeline. Text is only ever set as text, never as HTML.
"use strict";

function element(tag, attributes = {}, ...children) {
  const isDrawing = ["svg", "path"].includes(tag);
  const made = isDrawing ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (name === "style") made.style.cssText = value;
    else if (value !== false) made.setAttribute(name, value);
  }
  made.append(...children.filter(Boolean));
  return made;
}

const ICONS = {
  Play: "M8 5v14l11-7z",
  Pause: "M6 5h4v14H6zm8 0h4v14h-4z",
  "Zoom in": "M11 5h2v6h6v2h-6v6h-2v-6H5v-2h6z",
  "Zoom out": "M5 11h14v2H5z",
  "Show the whole city": "M12 4l9 8h-3v8h-4v-6h-4v6H6v-8H3z",
  "Full screen": "M4 4h6v2H6v4H4zm10 0h6v6h-2V6h-4zM4 14h2v4h4v2H4zm14 0h2v6h-6v-2h4z",
};

function setIcon(button, name) {
  button.title = button.ariaLabel = name;
  button.replaceChildren(element("svg", { viewBox: "0 0 24 24" }, element("path", { d: ICONS[name] })));
  return button;
}

const iconButton = (name, onclick) => setIcon(element("button", { type: "button", onclick }), name);

// The time, and how many are in each condition. Choosing a service shades the ground by its conditions.
class Clock {
  constructor(onShade) {
    this.onShade = onShade;
    this.root = element("section", { class: "card now" });
  }

  build(city, plan, shaded) {
    this.plan = plan;
    this.day = element("div", { class: "clock" });
    this.date = element("div", { class: "date" });
    this.figures = [];
    const line = (layer, condition) => {
      const figure = element("b");
      this.figures.push({ layer, condition, figure });
      return element("span", {}, element("i", { class: "area", style: `--colour:${condition.colour}` }), condition.title, figure);
    };
    const waterFirst = [...city.layers.keys()].sort((one, other) => (city.layers[other].name === "water") - (city.layers[one].name === "water"));
    const choices = waterFirst.map((at) =>
      element(
        "button",
        { type: "button", "aria-pressed": String(at === shaded), title: "Shade these places", onclick: () => this.onShade(at) },
        ...plan.outcome[at].conditions.map((condition) => line(at, condition)),
        city.layers[at].name === "water" && plan.note && element("small", {}, plan.note),
      ),
    );
    const unit = element("div", { class: "unit" }, plan.peopleKnown ? "People" : "Of demand");
    this.root.replaceChildren(element("div", { class: "time" }, this.day, this.date), unit, ...choices);
  }

  show(hour) {
    const { plan } = this;
    this.day.textContent = `Day ${formatNumber(hour / 24, 1)}`;
    this.date.textContent = plan.when(hour);
    for (const { layer, condition, figure } of this.figures) {
      const amount = plan.amount(layer, condition, hour);
      figure.textContent = plan.peopleKnown ? formatNumber(amount) : `${formatNumber(100 * amount, 1)}%`;
    }
  }
}

// Every entry is also the switch for what it names.
class Legend {
  constructor(onSwitch) {
    this.onSwitch = onSwitch;
    this.list = element("div");
    this.root = element("details", { class: "card legend" }, element("summary", {}, "Legend"), this.list);
    this.counts = {};
  }

  entry(name, label, shape, colour, checked) {
    const box = element("input", { type: "checkbox", checked: checked && "", onchange: () => this.onSwitch(name, box.checked) });
    this.counts[name] = element("small");
    const swatch = element("i", { class: shape, style: `--colour:${colour}` });
    return element("label", {}, box, swatch, element("span", {}, label), this.counts[name]);
  }

  build({ city, plan, scene, shaded, shows, tiles }, allowTiles) {
    const entry = (name, ...look) => this.entry(name, ...look, shows(name));
    const entries = [];
    if (plan?.end) {
      entries.push(
        entry("broken", "Broken", "line", city.colours.broken),
        entry("working", plan.work ? "Under repair" : "Crew at work", "crew", city.colours.working),
        entry("restored", "Restored", "line thin", city.colours.restored),
        entry("harm", "Shading", "area", plan.outcome[shaded].conditions[0].colour),
      );
    }
    const work = plan?.end && plan.work;
    if (work?.crews?.some(({ tasks }) => tasks.some(({ links }) => links.length))) entries.push(entry("drives", "Crews' drives", "line", city.layers[0].colour));
    if (work?.leaks?.length) entries.push(entry("leaks", "Leaking", "dot", city.colours.leak));
    if (work?.isolations?.length) entries.push(entry("shut", "Valved off", "line", "#1c2733"));
    if (work?.tanks?.length) entries.push(entry("tanks", "Tank level", "tank", city.colours.leak));
    for (const marks of scene.marks) {
      const shape = { links: "line", nodes: "dot", places: "dot" }[marks.kind] ?? "area";
      entries.push(entry(`marks:${marks.label}`, marks.label, shape, marks.scale?.colours[2] ?? marks.colours[0]));
      if (marks.scale) {
        const bar = element("i", { style: `background:linear-gradient(to right,${marks.scale.colours})` });
        entries.push(element("div", { class: "scale" }, marks.scale.ends[0], bar, marks.scale.ends[1]));
      }
    }
    city.layers.forEach((layer, at) => {
      if (scene.onlyLayer && scene.onlyLayer !== layer.name) return;
      entries.push(entry(at, layer.title + (layer.synthetic ? " (synthetic)" : ""), "line thin", layer.colour));
    });
    if (plan?.keys.length) entries.push(entry("keys", "Key nodes", "ring", "#1c2733"));
    if (city.facilities.length) entries.push(entry("facilities", "Sources, facilities", "dot", city.layers[0].colour));
    if (city.hospitals.length) entries.push(entry("hospitals", "Hospitals", "hospital", "#fff"));
    if (allowTiles && city.placed) entries.push(this.entry("tiles", "Base map (online)", "area", "#aab4be", tiles));
    this.list.replaceChildren(...entries);
  }

  show(plan, hour) {
    const counts = { broken: 0, working: 0, restored: 0 };
    for (const repair of plan.repairs) counts[PlanView.state(repair, hour)] += 1;
    if (plan.work?.leaks.length) counts.leaks = plan.work.leaking(hour).length;
    for (const [state, count] of Object.entries(counts)) this.counts[state].textContent = formatNumber(count);
  }
}

// The service curves are the track of the time slider.
class Timeline {
  constructor({ onPlay, onSeek }) {
    this.play = iconButton("Play", onPlay);
    this.slider = element("input", { type: "range", min: 0, "aria-label": "Time", oninput: () => onSeek(this.slider.valueAsNumber) });
    this.speed = element("select", { "aria-label": "Speed" }, ...[0.5, 1, 2, 4].map((value) => element("option", { value }, `${value}×`)));
    this.speed.value = 1;
    this.slow = element("option", { value: 0, title: "Ten minutes a second" }, "Slow");
    this.drawing = element("div", { class: "drawing" });
    const track = element("div", { class: "track" }, this.drawing, this.slider);
    this.root = element("section", { class: "timeline" }, element("div", { class: "transport" }, this.play, this.speed), track);
  }

  build(city, plan) {
    this.plan = plan;
    this.slider.max = plan.end;
    this.steps = plan.work ? 20 : 1; // in an hour
    this.slider.step = 1 / this.steps;
    if (plan.work) this.speed.prepend(this.slow);
    else this.slow.remove();
    const lowest = Math.min(...plan.outcome.map(({ served }) => served.reduce((least, share) => Math.min(least, share))));
    const floor = Math.min(Math.floor(lowest * 10) / 10, 0.9);
    const y = (share) => (1 - share) / (1 - floor);
    const curves = (className) =>
      element(
        "svg",
        { class: className, viewBox: `0 0 ${plan.end} 1`, preserveAspectRatio: "none" },
        ...plan.outcome.map(({ hours, served }, at) => {
          const steps = hours.map((hour, step) => `H${hour}V${y(served[step])}`);
          return element("path", { d: `M0 ${y(served[0])}${steps.join("")}H${plan.end}`, stroke: city.layers[at].colour });
        }),
      );
    const days = plan.end / 24;
    const step = [0.25, 0.5, 1, 2, 5, 10, 20, 50, 100].find((size) => days / size <= 8) ?? Math.ceil(days / 800) * 100;
    const ticks = Array.from({ length: Math.floor(days / step) + 1 }, (_, at) =>
      element("span", { class: "tick", style: `left:${(100 * at * step) / days}%` }, at ? formatNumber(at * step, 2) : "Day 0"),
    );
    const title = element("span", { class: "title" }, `${plan.peopleKnown ? "People" : "Demand"} with full service, ${formatNumber(100 * floor)} to 100%`);
    this.drawing.replaceChildren(curves("to-come"), curves("past"), ...ticks, title, element("i", { class: "cursor" }));
  }

  show(time) {
    this.slider.value = Math.floor(time * this.steps + 1e-6) / this.steps;
    this.slider.ariaValueText = this.plan.when(this.slider.valueAsNumber);
    this.drawing.style.setProperty("--played", `${(100 * time) / this.plan.end}%`);
  }
}
