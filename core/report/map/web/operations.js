// An operations plan on the map: where each crew is at any minute, and the leaks, shut segments and tanks.
"use strict";

const TRAIL_HOURS = 3; // a drive takes minutes, so its route stays on the map this long

class WorkView {
  constructor(plan, city) {
    Object.assign(this, plan.work, { plan, city });
    for (const crew of this.crews) crew.layer = plan.repairs[crew.tasks[0].repair].layer;
  }

  // The crew's latest task, from when it sets out for it. There is none before its first or after its last.
  taskOf(crew, time) {
    return time < crew.tasks.at(-1).finish ? crew.tasks.findLast(({ depart }) => depart <= time) : undefined;
  }

  // The points of a task's drive, and the distance to each.
  route(task) {
    if (!task.points) {
      const { city } = this;
      const paths = task.links.map((link, at) => (city.links.tail[link] === task.nodes[at] ? city.path(link) : city.path(link).toReversed()));
      task.points = [...paths.flat(), this.plan.repairs[task.repair].at];
      let sum = 0;
      task.along = task.points.map(([x, y], at) => (sum += at && Math.hypot(x - task.points[at - 1][0], y - task.points[at - 1][1])));
    }
    return task;
  }

  // The part of a task's drive that has been made.
  driven(task, time) {
    const { points, along } = this.route(task);
    const distance = (along.at(-1) * (time - task.depart)) / (task.arrive - task.depart);
    const next = time < task.arrive ? along.findIndex((length) => length > distance) : -1;
    if (next < 1) return points;
    const share = (distance - along[next - 1]) / (along[next] - along[next - 1]);
    return [...points.slice(0, next), points[next - 1].map((value, axis) => value + share * (points[next][axis] - value))];
  }

  // Each crew that is out: its place, the way it came, and what it is doing.
  positions(time, shows) {
    return this.crews.flatMap((crew) => {
      const task = shows(crew.layer) && this.taskOf(crew, time);
      if (!task) return [];
      const [begin, length] = crew.shift;
      const isOff = (((time - begin) % 24) + 24) % 24 >= length;
      const doing = isOff ? "resting" : time < task.arrive ? "driving" : time >= task.start && time < task.finish ? "" : "resting";
      const path = this.driven(task, time);
      return { crew, doing, at: path.at(-1), shape: time < task.arrive + TRAIL_HOURS && path.length > 1 ? path : null };
    });
  }

  leaking(time) {
    return this.leaks.filter(({ until }) => time < until).map(({ repair }) => this.plan.repairs[repair]);
  }

  shut(time) {
    return this.isolations.filter(({ from, until }) => from <= time && time < until);
  }

  tankFills(time) {
    return this.tanks.map(({ row, fill }) => ({ row, percent: fill[Math.floor(time)] })).filter(({ percent }) => percent !== undefined);
  }
}

function workLayers({ city, plan, time, shows, zoomedIn }) {
  const { work } = plan;
  const water = shows(city.layers.findIndex(({ name }) => name === "water"));
  const routes = work.positions(time, shows).filter(({ shape }) => shape).map((each) => ({ ...each, note: `Crew ${each.crew.name}'s drive` }));
  const shut = work.shut(time).flatMap(({ links, valves, until }) =>
    links.map((row) => ({ ...rowOf(city, "link", row), note: `Shut off by ${valves} valves until ${plan.when(until)}` })),
  );
  const leaks = work.leaking(time).map(({ type, row, at }) => ({ type, row, shape: at, note: "Leaking" }));
  const widthScale = zoomedIn ? 1.5 : 0.85;
  return [
    shows("drives") && lines("drives", routes, { getColor: ({ crew }) => rgb(city.layers[crew.layer].colour, 200), getWidth: 2.5, widthScale }),
    water && shows("shut") && lines("shut", shut, { getColor: INK, getWidth: 3.5, widthScale, capRounded: true }),
    water && shows("leaks") && dots("leaks", leaks, { getFillColor: rgb(city.colours.leak), getRadius: 4.5, radiusScale: widthScale, getLineWidth: 1.2 }),
  ];
}
