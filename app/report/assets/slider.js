// The time slider. Names reach the page only through textContent and the canvas, never as HTML.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("frames").textContent);
const count = data.channels.length;
const canvas = $("matrix");
const pen = canvas.getContext("2d");
const SIZE = 640, LINE = 13, LONGEST_NAME = 130, TOP = 6, NAN = -32768;
const GREY = data.noValue.match(/\w\w/g).map((hex) => parseInt(hex, 16));

let shown = null; // the measure and the frame on the canvas, and the box that they fill
let pointer = null;
let latest = 0;
let timer = null;

// The bytes are four planes: the low and high bytes of the mantissas, then those of the exponents.
async function unpack(text) {
  const packed = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 4;
  const word = (at) => ((bytes[at] | (bytes[at + size] << 8)) << 16) >> 16;
  return Float64Array.from({ length: size }, (_, i) => (word(i) === NAN ? NaN : word(i) * 10 ** word(i + 2 * size)));
}

function written(value) {
  if (Number.isNaN(value)) return "no value";
  if (value === 0) return "0";
  const text = Math.abs(value) < 1e-4 ? value.toExponential(data.digits - 1) : value.toPrecision(data.digits);
  return text.replaceAll("-", "−");
}

function cellName(measure, index) {
  if (!measure.pair) return data.channels[index];
  return `${data.channels[Math.floor(index / count)]} ${measure.directed ? "→" : "↔"} ${data.channels[index % count]}`;
}

function colorOf(measure, value) {
  if (Number.isNaN(value)) return GREY;
  const step = Math.floor((256 * (value - measure.low)) / (measure.high - measure.low));
  return measure.colors[Math.max(0, Math.min(255, step))];
}

function label(text, x, y, align, upright) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  pen.textAlign = align;
  pen.fillText(text, 0, 0, LONGEST_NAME);
  pen.restore();
}

function drawMatrix({ measure, values, box }) {
  const image = new ImageData(count, count);
  values.forEach((value, i) => {
    image.data.set(colorOf(measure, value), 4 * i);
    image.data[4 * i + 3] = i % (count + 1) ? 255 : 0;
  });
  const cells = Object.assign(document.createElement("canvas"), { width: count, height: count });
  cells.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = count > box.side;
  pen.drawImage(cells, box.left, 0, box.side, box.side);
}

// A measure of single channels is one bar per channel, from the low end of the scale or from zero.
function drawBars({ measure, values, box }) {
  const share = (value) => Math.max(0, Math.min(1, (value - measure.low) / (measure.high - measure.low)));
  const height = box.side / count;
  values.forEach((value, i) => {
    const [from, to] = Number.isNaN(value) ? [0, 1] : [share(0), share(value)];
    const bar = [box.left + from * box.side, (i + 0.1) * height, (to - from) * box.side, 0.8 * height];
    Object.assign(pen, { fillStyle: `rgb(${colorOf(measure, value)})`, strokeStyle: "#667080", lineWidth: 0.5 });
    pen.fillRect(...bar);
    pen.strokeRect(...bar);
  });
}

function draw(frame) {
  const zoom = Math.max(2, window.devicePixelRatio);
  canvas.width = canvas.height = SIZE * zoom;
  pen.scale(zoom, zoom);
  pen.translate(0, TOP); // room for the upper half of the first name
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const left = 26 + Math.min(LONGEST_NAME, Math.max(...data.channels.map((name) => pen.measureText(name).width)));
  const side = SIZE - left - TOP;
  shown = { ...frame, box: { left, side } };
  const pair = frame.measure.pair;
  (pair ? drawMatrix : drawBars)(shown);

  pen.fillStyle = "#1c2430";
  const cell = side / count, every = Math.ceil(LINE / cell);
  for (let i = Math.floor((every - 1) / 2); i < count; i += every) {
    label(data.channels[i], left - 5, (i + 0.5) * cell, "right", false);
    if (pair) label(data.channels[i], left + (i + 0.5) * cell, side + 5, "right", true);
  }
  pen.font = "12px system-ui, sans-serif";
  label(pair ? "Source" : "Channel", 8, side / 2, "center", true);
  if (pair) label("Target", left + side / 2, SIZE - TOP - 8, "center", false);
}

function describe({ measure, values, index }) {
  $("moment").textContent = [data.spans[index], data.phases[index][0]].filter(Boolean).join("\n");
  $("time").setAttribute("aria-valuetext", $("moment").textContent);
  $("about").textContent = `${measure.summary}${measure.unit ? ` Unit: ${measure.unit}.` : ""}`;
  $("direction").textContent = measure.direction;
  $("scale").style.background = `linear-gradient(to right, ${measure.colors.map((color) => `rgb(${color})`)})`;
  $("low").textContent = written(measure.low);
  $("high").textContent = written(measure.high);
  $("listed").textContent = `${measure.inverse ? "Lowest" : "Strongest"} in this window`;
  const rows = measure.frames[index].strongest.map((at) => [cellName(measure, at), written(values[at])]);
  $("strongest").replaceChildren();
  for (const texts of rows.length ? rows : [["None", ""]]) {
    const row = $("strongest").insertRow();
    for (const text of texts) row.insertCell().textContent = text;
  }
}

function cellUnderPointer() {
  if (!pointer || !shown) return -1;
  const bounds = canvas.getBoundingClientRect(), { left, side } = shown.box;
  const column = Math.floor((((pointer.x - bounds.left) * SIZE) / bounds.width - left) * (count / side));
  const row = Math.floor((((pointer.y - bounds.top) * SIZE) / bounds.height - TOP) * (count / side));
  if (Math.min(row, column) < 0 || Math.max(row, column) >= count) return -1;
  if (!shown.measure.pair) return row;
  return row === column ? -1 : row * count + column;
}

function showTip() {
  const tip = $("tip"), at = cellUnderPointer();
  tip.hidden = at < 0;
  if (tip.hidden) return;
  const { measure, values, p } = shown;
  const test = p && !Number.isNaN(p[at]) ? `\np = ${written(p[at])}, uncorrected` : "";
  tip.textContent = `${cellName(measure, at)}\n${measure.name}: ${written(values[at])}${test}`;
  tip.style.left = `${Math.max(0, Math.min(pointer.x + 14, window.innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, pointer.y - tip.offsetHeight - 10)}px`;
}

async function update() {
  const ticket = ++latest, index = Number($("time").value), measure = data.measures[$("measure").selectedIndex];
  const packed = measure.frames[index];
  const frame = { measure, index, values: await unpack(packed.values), p: packed.p && (await unpack(packed.p)) };
  if (ticket !== latest) return; // the slider has moved on
  draw(frame);
  describe(frame);
  showTip();
}

function togglePlay() {
  timer = timer ? clearInterval(timer) : setInterval(() => {
    $("time").value = (Number($("time").value) + 1) % data.spans.length;
    update();
  }, 250);
  $("play").textContent = timer ? "Pause" : "Play";
}

function point(event) {
  pointer = event.type === "pointerleave" ? null : { x: event.clientX, y: event.clientY };
  showTip();
}

const last = Math.max(1, data.spans.length - 1);
const stops = data.phases.map(([, color], i) => `${color} ${(100 * (i - 0.5)) / last}% ${(100 * (i + 0.5)) / last}%`);
$("phases").style.background = `linear-gradient(to right, ${stops})`;
$("time").addEventListener("input", update);
$("measure").addEventListener("change", update);
$("play").addEventListener("click", togglePlay);
for (const type of ["pointermove", "pointerdown", "pointerleave"]) canvas.addEventListener(type, point);
update();
