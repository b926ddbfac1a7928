// The words on the map: crews, hospitals, districts and streets. They make way for each other, in that order.
"use strict";

const MOST_BADGES = 80;
const MOST_STREETS = 30;
const STREETS_ZOOM = 12;
const BADGE_SPOTS = [[0, -1], [1, 0], [-1, 0], [0, 1], [1, -1], [-1, -1]]; // round its place, the best first

// W3 for water-3, L for a coalition's own crew, and for any other name its initials and numbers.
function crewBadge(crew, layer) {
  if (crew.startsWith("local-") && !crew.startsWith(`${layer}-`)) return "L";
  const parts = crew.match(/\p{L}+|\d+/gu) ?? [crew];
  return parts.slice(0, 3).map((part) => (/^\d/.test(part) ? part : [...part][0].toUpperCase())).join("");
}

class Pins {
  constructor() {
    this.groups = { street: [], district: [], tank: [], hospital: [], badge: [] };
    this.holders = Object.fromEntries(Object.keys(this.groups).map((name) => [name, element("div")]));
    this.root = element("div", { class: "pins" }, ...Object.values(this.holders));
  }

  fill(group, pins) {
    for (const pin of pins) pin.node = element("span", { class: `${group} ${pin.look ?? ""}`, style: `--colour:${pin.colour};--fill:${pin.percent ?? 0}%` }, pin.text);
    this.groups[group] = pins;
    this.holders[group].replaceChildren(...pins.map((pin) => pin.node));
  }

  setCity(city) {
    this.city = city;
    this.fill("street", []);
    this.fill("district", city.labels.map((label) => ({ ...label })));
  }

  show({ city, plan, scene, time, hour, shaded, shows }) {
    const out = plan?.work
      ? plan.work.positions(time, shows).map(({ crew, at, doing }) => ({ crew: crew.name, layer: crew.layer, at, doing }))
      : (plan?.repairs ?? []).filter((repair) => PlanView.state(repair, time) === "working" && shows(repair.layer));
    const crews = (shows("working") ? out : []).map(({ crew, layer, at, doing }) => {
      const { name, colour } = city.layers[layer];
      return { text: crewBadge(crew, name), colour, at, look: `crew ${doing ?? ""}` };
    });
    const tanks = plan?.work && shows("tanks") ? plan.work.tankFills(time).filter(({ row }) => shows(city.nodes.layer[row])) : [];
    const gauge = ({ row, percent }) => ({ text: `${percent}%`, percent, colour: city.colours.leak, at: city.nodes.at[row] });
    this.fill("tank", tanks.slice(0, MOST_BADGES).map(gauge));
    const marked = scene.marks
      .filter(({ label }) => shows(`marks:${label}`))
      .flatMap(({ pins, items, colours }) => pins.map((text, at) => ({ text, colour: colours[0], at: city.nodes.at[items[at]] })));
    this.fill("badge", [...marked, ...crews].slice(0, MOST_BADGES));

    // A hospital may be a node in each layer. It is drawn once, and shaded like the ground by its condition.
    const own = city.hospitals.filter((row) => city.nodes.layer[row] === shaded);
    const hospitals = shows("hospitals") ? (own.length ? own : city.hospitals) : [];
    const pin = (row) => {
      const condition = own.length && plan?.condition(shaded, row, hour);
      return { text: "H", colour: condition?.colour, at: city.nodes.at[row], look: condition ? "harmed" : "" };
    };
    this.fill("hospital", hospitals.slice(0, MOST_BADGES).map(pin));
  }

  // One name for each street in view, main roads first, on a long link near the middle of the map.
  nameStreets(viewport) {
    const { city } = this;
    const best = new Map();
    const [west, south, east, north] = viewport.getBounds();
    for (const row of viewport.zoom > STREETS_ZOOM ? city.streets : []) {
      const path = city.path(row);
      const ends = path.slice((path.length - 1) >> 1).slice(0, 2);
      const at = [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2);
      if (at[0] < west || at[0] > east || at[1] < south || at[1] > north) continue;
      const [[x, y], [toX, toY]] = ends.map((end) => viewport.project(end));
      const size = MAJOR_KINDS[city.links.kind[row]] ?? 0;
      if (!size && viewport.zoom < STREETS_ZOOM + 2.5) continue;
      const aim = (row * 0.618) % 0.4; // so that the names do not all crowd the very middle
      const away = Math.abs(Math.hypot(x / viewport.width - 0.55, y / viewport.height - 0.5) - aim);
      const pin = { text: city.links.name[row], at, angle: Math.atan((toY - y) / (toX - x)) || 0, score: size - away };
      if (!(best.get(pin.text)?.score > pin.score)) best.set(pin.text, pin);
    }
    this.fill("street", [...best.values()].sort((one, other) => other.score - one.score).slice(0, MOST_STREETS));
    for (const { node, angle } of this.groups.street) node.style.transform = `translate(-50%, -50%) rotate(${angle}rad)`;
  }

  // `covers` are the panels that lie over the map. Streets are named once the camera has come to rest.
  place(viewport, covers) {
    const camera = String([viewport.longitude, viewport.latitude, viewport.zoom, this.city.id]);
    if (camera !== this.camera) {
      this.camera = camera;
      clearTimeout(this.resting);
      this.resting = setTimeout(() => {
        this.nameStreets(viewport);
        this.place(viewport, covers);
      }, 150);
    }
    const { left, top } = this.root.getBoundingClientRect();
    const taken = covers.map((cover) => cover.getBoundingClientRect()).filter(({ width }) => width)
      .map(({ x, y, width, height }) => ({ x: x - left + width / 2, y: y - top + height / 2, width, height }));
    const isClear = (box, gap) =>
      taken.every(
        (other) =>
          2 * Math.abs(other.x - box.x) > other.width + box.width + gap || 2 * Math.abs(other.y - box.y) > other.height + box.height + gap,
      );
    // Everything is measured before anything is moved, so that the browser lays the pins out once.
    const [badges, hospitals, tanks, districts, streets] = ["badge", "hospital", "tank", "district", "street"].map((group) =>
      this.groups[group].map(({ node, at }) => {
        const [x, y] = viewport.project(at);
        const { width, height } = node.getBoundingClientRect();
        return { node, x, y, width, height };
      }),
    );
    const put = (box) => {
      box.node.style.translate = `${Math.round(box.x)}px ${Math.round(box.y)}px`;
      taken.push(box);
    };
    for (const box of badges) {
      const spots = BADGE_SPOTS.map(([x, y]) => ({ ...box, x: box.x + x * (box.width / 2 + 5), y: box.y + y * (box.height / 2 + 5) }));
      put(spots.find((spot) => isClear(spot, -4)) ?? spots[0]);
    }
    hospitals.forEach(put);
    tanks.forEach(put);
    for (const box of [...districts, ...streets]) {
      const isInside = 2 * Math.min(box.x, viewport.width - box.x) > box.width;
      const spot = isInside && (streets.includes(box) ? [0] : [0, 1, -1]).map((lines) => ({ ...box, y: box.y + lines * 12 })).find((each) => isClear(each, 6));
      box.node.style.visibility = spot ? "" : "hidden";
      if (spot) put(spot);
    }
  }
}
