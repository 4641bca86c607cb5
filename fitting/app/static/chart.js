// Working with a chart: reading it off under the pointer, magnifying it, hiding a law, and copying it.

import { notify } from "./work.js";

const STEP = 1.6;
const MOST_ZOOM = 16;
const PIXELS_PER_UNIT = 4;
const hidden = new Set();
let grabbed = null;

const chartOf = (element) => element.closest?.("#result figure")?.querySelector("svg[data-axes]");
const pointOn = (chart, { clientX, clientY }) => new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());

function valueAt(place, { from, to, low, high, log }) {
  const share = (place - from) / (to - from);
  if (share < 0 || share > 1) return null;
  return Number((log ? low * (high / low) ** share : low + share * (high - low)).toPrecision(3));
}

function readOff(chart, event) {
  const { x, y } = JSON.parse(chart.dataset.axes);
  const point = pointOn(chart, event);
  const [across, up] = [valueAt(point.x, x), valueAt(point.y, y)];
  const text = across === null || up === null ? "" : `${x.name} ${across.toLocaleString("en")}; ${y.name} ${up}`;
  chart.parentNode.querySelector(".read-off").textContent = text;
}

// Shows a part of the chart, as far as it lies inside the whole.
function show(chart, left, top, width) {
  const whole = JSON.parse(chart.dataset.axes);
  const height = (width * whole.height) / whole.width;
  const within = (value, most) => Math.min(Math.max(value, 0), most);
  chart.setAttribute("viewBox", [within(left, whole.width - width), within(top, whole.height - height), width, height].join(" "));
  chart.classList.toggle("zoomed", width < whole.width);
}

// The centre stays where it is on the screen.
function zoom(chart, factor, centre) {
  const { x, y, width, height } = chart.viewBox.baseVal;
  const whole = JSON.parse(chart.dataset.axes).width;
  const wanted = Math.min(Math.max(width / factor, whole / MOST_ZOOM), whole);
  const about = centre ?? { x: x + width / 2, y: y + height / 3 };
  show(chart, about.x - ((about.x - x) * wanted) / width, about.y - ((about.y - y) * wanted) / width, wanted);
}

function picture(chart) {
  const copy = chart.cloneNode(true);
  copy.querySelector(".rows").remove();
  const { width, height } = JSON.parse(chart.dataset.axes);
  const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS_PER_UNIT * width, height: PIXELS_PER_UNIT * height });
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  return image.decode().then(() => {
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((done) => canvas.toBlob(done, "image/png"));
  });
}

async function copyChart(chart) {
  try {
    await navigator.clipboard.write([new ClipboardItem({ "image/png": picture(chart) })]);
    chart.parentNode.querySelector(".read-off").textContent = "Copied.";
  } catch {
    notify("The browser refused to copy the chart. Download the figures instead.");
  }
}

// A law is known by its name in the legend, so that it stays hidden when the chart is drawn anew.
function drawLaws() {
  for (const entry of document.querySelectorAll('#result [id*="-legend-law-"]')) {
    const isHidden = hidden.has(entry.textContent.trim());
    for (const [name, value] of Object.entries({ role: "button", tabindex: 0, "aria-pressed": !isHidden, opacity: isHidden ? 0.35 : 1 })) entry.setAttribute(name, value);
    document.getElementById(entry.id.replace("-legend", "")).setAttribute("visibility", isHidden ? "hidden" : "visible");
  }
}

function toggleLaw(target) {
  const name = target.closest?.('#result [id*="-legend-law-"]')?.textContent.trim();
  if (!name) return;
  if (!hidden.delete(name)) hidden.add(name);
  drawLaws();
}

const TOOLS = { in: (chart) => zoom(chart, STEP), out: (chart) => zoom(chart, 1 / STEP), whole: (chart) => zoom(chart, 1 / MOST_ZOOM), copy: copyChart };

document.addEventListener("painted", drawLaws);
document.addEventListener("keydown", ({ key, target }) => key === "Enter" && toggleLaw(target));
document.addEventListener("click", ({ target }) => {
  if (target.dataset?.tool) TOOLS[target.dataset.tool](chartOf(target));
  else toggleLaw(target);
});
document.addEventListener("wheel", (event) => {
  const chart = event.ctrlKey && chartOf(event.target);
  if (!chart) return;
  event.preventDefault();
  zoom(chart, STEP ** -Math.sign(event.deltaY), pointOn(chart, event));
}, { passive: false });
document.addEventListener("pointerdown", (event) => {
  const chart = event.target.closest?.("svg.zoomed");
  grabbed = chart && { chart, point: pointOn(chart, event) };
});
document.addEventListener("pointerup", () => (grabbed = null));
document.addEventListener("pointermove", (event) => {
  if (grabbed) {
    const { chart, point } = grabbed;
    const [now, { x, y, width }] = [pointOn(chart, event), chart.viewBox.baseVal];
    show(chart, x + point.x - now.x, y + point.y - now.y, width);
  }
  const chart = event.target.closest?.("#result svg[data-axes]");
  if (chart) readOff(chart, event);
});
