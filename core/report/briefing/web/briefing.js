// Starts the briefing's map.
(() => {
  const PAPER_WIDTH = 700; // pixels between the margins, on Letter and on A4
  const root = document.getElementById("map");
  const { city, scene } = JSON.parse(document.getElementById("data").textContent);
  new RestorationMap(root, { name: "briefing" }).show(city, scene);

  // A canvas is not drawn again for print, so the map keeps its size on screen and is scaled to the paper.
  const print = document.head.appendChild(element("style", { media: "print" }));
  new ResizeObserver(() => {
    if (matchMedia("print").matches) return;
    const { offsetWidth, offsetHeight } = root;
    const zoom = Math.min(PAPER_WIDTH / offsetWidth, 1);
    print.textContent = `#map { width: ${offsetWidth}px; height: ${offsetHeight}px; zoom: ${zoom}; }`;
  }).observe(root);
})();
