// A city and a plan from scene.py, with what the map asks of them: shapes, states and words.
"use strict";

const METRES_PER_DEGREE = 111195;
const STATES = 4; // of a customer
const MAJOR_KINDS = { motorway: 3, arterial: 2, bridge: 2, collector: 1.3 }; // widths in pixels

const formatNumber = (value, digits = 0) => value.toLocaleString("en-US", { maximumFractionDigits: digits });
const decode = ({ values, codes }) => codes.map((code) => values[code]);

class CityView {
  constructor(data) {
    Object.assign(this, data);
    for (const column of ["name", "kind", "district"]) this.nodes[column] = decode(this.nodes[column]);
    for (const column of ["name", "kind"]) this.links[column] = decode(this.links[column]);
    this.above = new Map(this.links.under);
    this.linkRows = this.layers.map(() => []);
    this.links.tail.forEach((node, row) => this.linkRows[this.nodes.layer[node]].push(row));
    this.facilities = this.nodes.kind.flatMap((kind, row) => (kind && kind !== "junction" && kind !== "valve" ? [row] : []));
    this.hospitals = this.facilities.filter((row) => this.nodes.kind[row] === "hospital");
    const roads = this.linkRows[this.layers.findIndex((layer) => layer.name === "road")] ?? [];
    this.streets = roads.filter((row) => this.links.name[row]);
    this.bounds = this.boundsOf(this.nodes.at.keys());
    this.cells = new Map();
  }

  boundsOf(rows) {
    const [low, high] = [[180, 90], [-180, -90]];
    for (const row of rows) {
      this.nodes.at[row].forEach((value, axis) => {
        low[axis] = Math.min(low[axis], value);
        high[axis] = Math.max(high[axis], value);
      });
    }
    return [low, high];
  }

  path(link) {
    return this.links.bends[link] ?? [this.nodes.at[this.links.tail[link]], this.nodes.at[this.links.head[link]]];
  }

  layerOf(type, row) {
    return this.nodes.layer[type === "link" ? this.links.tail[row] : row];
  }

  // The ground nearer to a node than to any other with demand in its layer, within the layer's reach.
  cell(node) {
    const layer = this.nodes.layer[node];
    if (!this.cells.has(layer)) {
      const sites = this.nodes.served.filter((row) => this.nodes.layer[row] === layer);
      this.cells.set(layer, new Ground(sites.map((row) => this.nodes.at[row]), this.layers[layer].reach));
    }
    return this.cells.get(layer).around(this.nodes.at[node]);
  }

  // A title, then lines of detail.
  describe(type, row, usUnits) {
    const layer = this.layers[this.layerOf(type, row)];
    const table = type === "link" ? this.links : this.nodes;
    const what = `${layer.name} ${table.kind[row].replaceAll("_", " ") || type} ${table.id[row]}`;
    const street = type === "link" && this.links.name[this.above.get(row)];
    const title = table.name[row] || (street && `Under ${street}`) || this.nodes.district[type === "link" ? table.tail[row] : row];
    const facts = [what + (layer.synthetic ? " (synthetic)" : "")];
    if (type === "link") {
      const [metres, diameter] = [table.metres[row], table.diameter[row]];
      if (this.placed) facts.push(usUnits ? `${formatNumber(metres / 0.3048)} ft` : `${formatNumber(metres)} m`);
      if (diameter) facts.push(usUnits ? `${formatNumber(diameter / 25.4)} in wide` : `${diameter} mm wide`);
    } else if (table.people[row]) {
      facts.push(`${formatNumber(table.people[row])} people`);
    }
    return [title, facts.join(" · ")].filter(Boolean);
  }
}

// Voronoi cells, each cut from a small polygon when it is first asked for.
class Ground {
  constructor(sites, reachMetres) {
    this.reach = reachMetres / METRES_PER_DEGREE;
    this.squeeze = Math.cos(((sites[0]?.[1] ?? 0) * Math.PI) / 180);
    this.squares = new Map();
    this.known = new Map();
    for (const site of sites) {
      const square = String(this.squareOf(site));
      if (!this.squares.has(square)) this.squares.set(square, []);
      this.squares.get(square).push(site);
    }
  }

  squareOf([lon, lat]) {
    return [Math.floor((lon * this.squeeze) / (2 * this.reach)), Math.floor(lat / (2 * this.reach))];
  }

  around(site) {
    if (this.known.has(site)) return this.known.get(site);
    const corner = (_, at) => [Math.cos((at * Math.PI) / 6) * this.reach, Math.sin((at * Math.PI) / 6) * this.reach];
    let ring = Array.from({ length: 12 }, corner);
    const [column, row] = this.squareOf(site);
    for (const across of [-1, 0, 1]) {
      for (const up of [-1, 0, 1]) {
        for (const other of this.squares.get(String([column + across, row + up])) ?? []) {
          ring = Ground.nearSide(ring, (other[0] - site[0]) * this.squeeze, other[1] - site[1]);
        }
      }
    }
    this.known.set(site, ring.map(([x, y]) => [site[0] + x / this.squeeze, site[1] + y]));
    return this.known.get(site);
  }

  // The part of a convex ring that is nearer to the origin than to (x, y).
  static nearSide(ring, x, y) {
    const beyond = ring.map((point) => point[0] * x + point[1] * y - (x * x + y * y) / 2);
    if (beyond.every((distance) => distance <= 0)) return ring;
    return ring.flatMap((point, at) => {
      const next = (at + 1) % ring.length;
      const kept = beyond[at] <= 0 ? [point] : [];
      if (beyond[at] * beyond[next] < 0) {
        const share = beyond[at] / (beyond[at] - beyond[next]);
        kept.push(point.map((value, axis) => value + share * (ring[next][axis] - value)));
      }
      return kept;
    });
  }
}

// Every time is in hours after the event.
class PlanView {
  constructor(data, city) {
    Object.assign(this, data);
    for (const repair of this.repairs) repair.layer = city.layerOf(repair.type, repair.row);
    const lastRepair = this.repairs.reduce((last, repair) => Math.max(last, repair.finish), 0);
    this.end = Math.ceil(Math.max(lastRepair, ...this.outcome.map(({ hours }) => hours.at(-1))));
    this.allServed = Math.max(...this.outcome.map(({ hours, served }) => hours[served.findLastIndex((share) => share < 1) + 1] ?? this.end));
    this.harmed = Object.keys(this.changes).map(Number);
    this.repairAt = new Map(this.repairs.map((repair) => [repair.type + repair.row, repair]));
    this.work &&= new WorkView(this, city);
  }

  static state(repair, hour) {
    return hour >= repair.finish ? "restored" : hour >= repair.start ? "working" : "broken";
  }

  // How many of a layer are in one of its conditions: people, or a share of demand.
  amount(layer, condition, hour) {
    return condition.amounts[this.outcome[layer].hours.findLastIndex((from) => from <= hour)];
  }

  // A node's condition, or nothing if it is served. Each change is coded as STATES x hour + state.
  condition(layer, node, hour) {
    const state = this.changes[node]?.findLast((code) => code < STATES * (hour + 1)) % STATES;
    return this.outcome[layer].conditions.find((condition) => condition.state === state);
  }

  // When a node leaves one of its layer's conditions, and the worse ones, for good. NaN if it never does.
  backAt(layer, node, condition) {
    const { conditions } = this.outcome[layer];
    const states = conditions.slice(0, conditions.indexOf(condition) + 1).map(({ state }) => state);
    const codes = this.changes[node];
    return Math.floor(codes[codes.findLastIndex((code) => states.includes(code % STATES)) + 1] / STATES);
  }

  // The time on the calendar, or else since the event.
  when(hour) {
    if (!this.start) return `${formatNumber(hour, 2)} hours after the event`;
    const time = new Date(Date.parse(`${this.start}Z`) + Math.round(hour * 60) * 60e3);
    const parts = { weekday: "short", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit" };
    return time.toLocaleString("en-US", { ...parts, hourCycle: "h23", timeZone: "UTC" });
  }

  describe(repair, hour) {
    const words = { broken: "Broken", working: "Under repair", restored: "Restored" };
    return [
      `${words[PlanView.state(repair, hour)]} · crew ${repair.crew}`,
      `${this.when(repair.start)} to ${this.when(repair.finish)}`,
    ];
  }
}
