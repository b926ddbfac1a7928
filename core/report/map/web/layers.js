// The deck.gl layers of the map, from the bottom up. Each row of data says what it is, for tooltips and clicks.
"use strict";

const TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const WHITE = [255, 255, 255];
const INK = [28, 39, 51];
const OPEN_WATER = [211, 227, 238];
const HARM_ALPHA = 120;
const REPAIR_WIDTHS = { restored: 2, broken: 3, working: 5 };

const rgb = (colour, alpha = 255) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(alpha);
const lines = (id, data, more) =>
  new deck.PathLayer({ id, data, widthUnits: "pixels", pickable: true, getPath: (row) => row.shape, ...more });
const fills = (id, data, more) => new deck.SolidPolygonLayer({ id, data, getPolygon: (row) => row.shape, ...more });
const dots = (id, data, more) =>
  new deck.ScatterplotLayer({
    id,
    data,
    radiusUnits: "pixels",
    lineWidthUnits: "pixels",
    stroked: true,
    pickable: true,
    getLineColor: WHITE,
    getPosition: (row) => row.shape,
    ...more,
  });
const rowOf = (city, type, row) => ({ type, row, shape: type === "link" ? city.path(row) : city.nodes.at[row] });
const segmentsOf = (city, row) => city.path(row).slice(1).map((to, at) => ({ type: "link", row, from: city.path(row)[at], to }));

function tileLayer() {
  return new deck.TileLayer({
    id: "tiles",
    data: TILES,
    maxZoom: 19,
    tileSize: 256,
    onTileError: () => {}, // with no internet the map simply stays as it was
    renderSubLayers: ({ id, data, tile }) =>
      new deck.BitmapLayer({ id, image: data, bounds: tile.boundingBox.flat(), desaturate: 0.8, opacity: 0.45 }),
  });
}

// The rows that last as long as the city does.
function cityRows(city) {
  return {
    waters: city.waters.map((shape) => ({ shape })),
    networks: city.linkRows.map((rows) => rows.flatMap((row) => segmentsOf(city, row))),
    facilities: city.facilities.map((row) => rowOf(city, "node", row)),
  };
}

function networkLayers({ city, rows, scene, shows, zoomedIn }) {
  const quiet = (scene.plan || scene.marks.length) && !(scene.onlyLayer && scene.hint);
  const isRoad = (at) => city.layers[at].name === "road";
  // Mains lie under streets, so roads are drawn first and wider.
  const order = [...city.layers.keys()].sort((one, other) => isRoad(other) - isRoad(one));
  return order.map((at) =>
    // Plain segments take half as long to draw as paths, which shows on a machine with no graphics card.
    new deck.LineLayer({
      id: `network-${at}`,
      data: rows.networks[at],
      pickable: true,
      getSourcePosition: ({ from }) => from,
      getTargetPosition: ({ to }) => to,
      visible: shows(at),
      opacity: isRoad(at) ? (quiet ? 0.05 : 0.14) : quiet ? (zoomedIn ? 0.12 : 0.05) : 0.3,
      widthScale: zoomedIn ? 1.8 : 1,
      getColor: rgb(city.layers[at].colour),
      getWidth: ({ row }) =>
        isRoad(at) ? 0.6 + (MAJOR_KINDS[city.links.kind[row]] ?? 0.7) : 0.7 + Math.min(city.links.diameter[row] / 900, 1),
      updateTriggers: { getWidth: city.id },
    }),
  );
}

function harmLayer({ city, plan, hour, shaded }) {
  const data = plan.harmed.flatMap((row) => {
    const condition = city.nodes.layer[row] === shaded && plan.condition(shaded, row, hour);
    return condition ? { type: "ground", row, shape: city.cell(row), condition } : [];
  });
  return fills("harm", data, { pickable: true, getFillColor: ({ condition }) => rgb(condition.colour, HARM_ALPHA) });
}

function repairLayers({ city, plan, time, shows, zoomedIn }) {
  return Object.entries(REPAIR_WIDTHS).flatMap(([state, width]) => {
    const rows = plan.repairs
      .filter((repair) => shows(repair.layer) && shows(state) && PlanView.state(repair, time) === state)
      .map((repair) => rowOf(city, repair.type, repair.row));
    const [links, nodes] = ["link", "node"].map((type) => rows.filter((row) => row.type === type));
    const colour = rgb(city.colours[state]);
    const style = { capRounded: true, widthScale: zoomedIn ? 1.5 : 0.85 };
    return [
      state === "working" && lines("working-edge", links, { ...style, getColor: INK, getWidth: width + 2.5 }),
      lines(state, links, { ...style, getColor: colour, getWidth: width }),
      nodes.length && dots(`${state}-nodes`, nodes, { getFillColor: colour, getRadius: width + 2 }),
    ];
  });
}

function nodeLayers({ city, plan, rows, shows, zoomedIn }) {
  const shown = ({ row }) => shows(city.nodes.layer[row]);
  const colour = ({ row }) => rgb(city.layers[city.nodes.layer[row]].colour);
  const keys = (plan?.keys ?? []).map((row) => ({ ...rowOf(city, "node", row), note: "Key node" }));
  const radiusScale = zoomedIn ? 1.5 : 1;
  return [
    shows("keys") &&
      dots("keys", keys.filter(shown), { getRadius: 2.6, radiusScale, getFillColor: WHITE, getLineColor: INK, getLineWidth: 1.2 }),
    shows("facilities") &&
      dots("facilities", rows.facilities.filter(shown), { getRadius: 3.5, radiusScale, getFillColor: colour }),
  ];
}

function markRows(city, marks) {
  return marks.items.flatMap((item, at) => {
    const own = { note: marks.notes[at], colour: marks.colours[at] ?? marks.colours[0] };
    if (marks.kind === "links") return { ...rowOf(city, "link", item), ...own };
    if (marks.kind === "nodes") return { ...rowOf(city, "node", item), ...own };
    if (marks.kind === "areas") return item.map((shape) => ({ shape, ...own }));
    return { shape: marks.kind === "ground" ? city.cell(item) : item, ...own };
  });
}

function markLayers({ city, scene, shows, zoomedIn }, kinds) {
  return scene.marks.map((marks, at) => {
    if (!kinds.includes(marks.kind) || !shows(`marks:${marks.label}`)) return null;
    const id = `${marks.kind}-${at}`;
    marks.rows ??= markRows(city, marks);
    const data = marks.rows.filter(({ type, row }) => !type || shows(city.layerOf(type, row)));
    const colour = (row) => rgb(row.colour);
    const scale = zoomedIn ? 1.3 : 0.85;
    if (marks.kind === "links") return lines(id, data, { getColor: colour, getWidth: marks.size, widthScale: scale, capRounded: true });
    if (marks.kind === "nodes" || marks.kind === "places") return dots(id, data, { getFillColor: colour, getRadius: marks.size, radiusScale: scale });
    const alpha = marks.scale ? 190 : marks.kind === "ground" ? 130 : 60;
    const fill = fills(id, data, { pickable: true, getFillColor: (row) => rgb(row.colour, alpha) });
    if (marks.kind === "ground") return fill;
    const rings = data.flatMap((row) => row.shape.map((shape) => ({ ...row, shape })));
    return [fill, lines(`${id}-edges`, rings, { getColor: colour, getWidth: 1, pickable: false })];
  });
}

function mapLayers(view) {
  return [
    view.tiles && tileLayer(),
    view.plan && view.shows("harm") && harmLayer(view),
    markLayers(view, ["ground"]),
    !view.tiles && fills("waters", view.rows.waters, { getFillColor: OPEN_WATER }),
    markLayers(view, ["areas"]),
    networkLayers(view),
    view.plan && repairLayers(view),
    view.plan?.work && workLayers(view),
    markLayers(view, ["links"]),
    nodeLayers(view),
    markLayers(view, ["nodes", "places"]),
  ]
    .flat(2)
    .filter(Boolean);
}
