// The time slider. Names reach the page only through textContent and the canvas, never as HTML.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("frames").textContent);
const count = data.channels.length;
const canvas = $("matrix");
const pen = canvas.getContext("2d");
const contacts = [...document.querySelectorAll(".contact")];
const spots = contacts.map((each) => each.transform.baseVal[0].matrix).map(({ e, f }) => [e, f]);
const pitch = Number($("map").dataset.pitch);
const SIZE = 380, LINE = 12, LONGEST_NAME = 70, TOP = 6, NAN = -32768, LISTED = 6;
const bytesOf = (hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
const GREY = bytesOf(data.colors.noValue);

let moment = data.start; // it is kept when the measure changes
let shown = null; // the frame on the page, and the box that its matrix fills
let pointer = null;
let latest = 0;
let timer = null;

// The bytes are four planes: the low and high bytes of the mantissas, then those of the exponents.
async function unpack(text) {
  if (!text) return null;
  const packed = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 4;
  const word = (at) => ((bytes[at] | (bytes[at + size] << 8)) << 16) >> 16;
  return Float64Array.from({ length: size }, (_, i) => (word(i) === NAN ? NaN : word(i) * 10 ** word(i + 2 * size)));
}

function written(value, digits = data.digits) {
  if (Number.isNaN(value)) return "no value";
  if (value === 0) return "0";
  const text = Math.abs(value) < 1e-4 ? value.toExponential(digits - 1) : value.toPrecision(digits);
  return text.replaceAll("-", "−");
}

function cellName(measure, index) {
  if (!measure.pair) return data.channels[index];
  return `${data.channels[Math.floor(index / count)]} ${measure.directed ? "→" : "↔"} ${data.channels[index % count]}`;
}

function colorOf({ layer, ramp }, value) {
  if (Number.isNaN(value)) return GREY;
  const step = Math.floor((256 * (value - layer.low)) / (layer.high - layer.low));
  return ramp[Math.max(0, Math.min(255, step))];
}

// Groups are pale here, so that the links show on them.
function contactColor(frame, index) {
  if (!frame.measure.pair) return colorOf(frame, frame.values[index]);
  const group = frame.moment.groups[index], palette = data.colors.groups;
  if (group === undefined) return bytesOf(data.colors.plain);
  return group < 0 ? GREY : bytesOf(palette[group % palette.length]).map((part) => Math.round(255 - 0.6 * (255 - part)));
}

// A line bends to one side, so that a link and its reverse lie apart, and one between neighbours can be seen.
function linkPath(from, to, directed) {
  const dx = to[0] - from[0], dy = to[1] - from[1];
  const bow = Math.max(0.12, Math.min(0.7, (0.7 * pitch) / (Math.hypot(dx, dy) || 1)));
  const bend = [from[0] + dx / 2 - bow * dy, from[1] + dy / 2 + bow * dx];
  const angle = ([x, y]) => Math.atan2(bend[1] - y, bend[0] - x);
  const moved = ([x, y], turn, length) => [x + length * Math.cos(turn), y + length * Math.sin(turn)];
  const [start, end] = [from, to].map((spot) => moved(spot, angle(spot), 0.3 * pitch));
  const barb = (side) => moved(end, angle(to) + 0.5 * side, 4);
  return `M${start}Q${bend} ${end}${directed ? `M${barb(1)}L${end}L${barb(-1)}` : ""}`;
}

function drawMap(frame) {
  contacts.forEach((contact, index) => {
    const [red, green, blue] = contactColor(frame, index);
    contact.firstElementChild.setAttribute("fill", `rgb(${red},${green},${blue})`);
    contact.setAttribute("fill", 0.3 * red + 0.59 * green + 0.11 * blue > 132 ? "#1c2430" : "white");
  });
  const lines = (frame.measure.pair ? frame.strongest : []).map(([at], rank, all) => {
    const line = document.createElementNS($("map").namespaceURI, "path");
    line.setAttribute("d", linkPath(spots[Math.floor(at / count)], spots[at % count], frame.measure.directed));
    line.setAttribute("stroke-width", 1.7 - (1.1 * rank) / all.length);
    return line;
  });
  $("lines").replaceChildren(...lines);
}

function label(text, x, y, align, upright) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  pen.textAlign = align;
  pen.fillText(text, 0, 0, LONGEST_NAME);
  pen.restore();
}

function drawMatrix(frame) {
  const zoom = Math.max(3, window.devicePixelRatio);
  canvas.width = canvas.height = SIZE * zoom;
  pen.scale(zoom, zoom);
  pen.translate(0, TOP); // room for the upper half of the first name
  pen.font = "10px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const left = 22 + Math.min(LONGEST_NAME, Math.max(...data.channels.map((name) => pen.measureText(name).width)));
  const side = SIZE - left - TOP;
  frame.box = { left, side };

  const image = new ImageData(count, count);
  frame.values.forEach((value, i) => image.data.set([...colorOf(frame, value), i % (count + 1) ? 255 : 0], 4 * i));
  const cells = Object.assign(document.createElement("canvas"), { width: count, height: count });
  cells.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = count > side;
  pen.drawImage(cells, left, 0, side, side);

  pen.fillStyle = "#1c2430";
  const cell = side / count, every = Math.ceil(LINE / cell);
  for (let i = Math.floor((every - 1) / 2); i < count; i += every) {
    label(data.channels[i], left - 4, (i + 0.5) * cell, "right", false);
    label(data.channels[i], left + (i + 0.5) * cell, side + 4, "right", true);
  }
  pen.font = "11px system-ui, sans-serif";
  label("Source", 7, side / 2, "center", true);
  label("Target", left + side / 2, SIZE - TOP - 7, "center", false);
}

function describe({ measure, layer, ramp, moment, strongest, values }) {
  $("moment").textContent = [moment.span, moment.phase].filter(Boolean).join(" · ");
  $("time").setAttribute("aria-valuetext", $("moment").textContent);
  $("about").textContent = `${measure.about}${measure.unit ? ` Unit: ${measure.unit}.` : ""}`;
  $("legend").hidden = !values;
  $("scale").style.background = `linear-gradient(to right, ${ramp.map((color) => `rgb(${color})`)})`;
  $("low").textContent = written(layer.low, 2);
  $("high").textContent = written(layer.high, 2);
  $("listed").textContent = measure.inverse ? "Lowest" : "Strongest";
  const rows = strongest.slice(0, LISTED).map(([at, value]) => [cellName(measure, at), written(value)]);
  $("strongest").replaceChildren();
  for (const texts of rows.length ? rows : [["None", ""]]) {
    const row = $("strongest").insertRow();
    for (const text of texts) row.insertCell().textContent = text;
  }
}

function cellUnderPointer() {
  const bounds = canvas.getBoundingClientRect(), { left, side } = shown.box;
  const column = Math.floor((((pointer.x - bounds.left) * SIZE) / bounds.width - left) * (count / side));
  const row = Math.floor((((pointer.y - bounds.top) * SIZE) / bounds.height - TOP) * (count / side));
  return Math.min(row, column) < 0 || Math.max(row, column) >= count || row === column ? -1 : row * count + column;
}

function tipLines() {
  if (!pointer || !shown) return [];
  const { measure, values, p } = shown, onMatrix = pointer.target === canvas && shown.box;
  const at = onMatrix ? cellUnderPointer() : contacts.indexOf(pointer.target.parentNode);
  if (at < 0) return [];
  if (measure.pair && !onMatrix) {
    const group = shown.moment.groups[at];
    return [data.channels[at], ...(group >= 0 ? [`Group ${group + 1}`] : [])];
  }
  const test = p && !Number.isNaN(p[at]) ? [`p = ${written(p[at])}, uncorrected`] : [];
  return [cellName(measure, at), `${measure.name}: ${written(values[at])}`, ...test];
}

function showTip() {
  const tip = $("tip"), lines = tipLines();
  tip.hidden = !lines.length;
  if (tip.hidden) return;
  tip.textContent = lines.join("\n");
  tip.style.left = `${Math.max(0, Math.min(pointer.x + 14, window.innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, pointer.y - tip.offsetHeight - 10)}px`;
}

async function update() {
  const ticket = ++latest, index = Number($("time").value), measure = data.measures[$("measure").selectedIndex];
  const layer = measure.layers[$("layer").value] ?? measure.layers.raw, packed = layer.frames[index];
  const frame = { measure, layer, moment: data.moments[measure.moments[index]], strongest: packed.strongest };
  frame.ramp = layer.colors.match(/.{6}/g).map(bytesOf);
  [frame.values, frame.p] = await Promise.all([packed.values, measure.layers.p?.frames[index].values].map(unpack));
  if (ticket !== latest) return; // the slider has moved on
  shown = frame;
  canvas.hidden = !(measure.pair && frame.values);
  if (!canvas.hidden) drawMatrix(frame);
  drawMap(frame);
  describe(frame);
  showTip();
}

// Each measure has its own frames, of which the one nearest to the present moment is shown.
function chooseMeasure() {
  const { moments, layers, pair } = data.measures[$("measure").selectedIndex];
  const distances = moments.map((each) => Math.abs(each - moment)), last = Math.max(1, moments.length - 1);
  $("time").max = moments.length - 1;
  $("time").value = distances.indexOf(Math.min(...distances));
  const stops = moments.map((at, i) => `${data.moments[at].color} ${(100 * (i - 0.5)) / last}% ${(100 * (i + 0.5)) / last}%`);
  $("phases").style.background = `linear-gradient(to right, ${stops})`;
  $("layer").hidden = !layers.excess;
  for (const note of document.querySelectorAll("#grouped, #linked")) note.hidden = !pair;
  const windows = Number($("held").dataset.windows);
  $("held").textContent = moments.length < windows ? `The slider holds ${moments.length} of the ${windows.toLocaleString("en")} windows.` : "";
  update();
}

function slide() {
  moment = data.measures[$("measure").selectedIndex].moments[$("time").value];
  update();
}

function togglePlay() {
  timer = timer ? clearInterval(timer) : setInterval(() => {
    $("time").value = (Number($("time").value) + 1) % (Number($("time").max) + 1);
    slide();
  }, 350);
  $("play").textContent = timer ? "Pause" : "Play";
}

function point(event) {
  pointer = event.type === "pointerleave" ? null : { x: event.clientX, y: event.clientY, target: event.target };
  showTip();
}

$("time").addEventListener("input", slide);
$("measure").addEventListener("change", chooseMeasure);
$("layer").addEventListener("change", update);
$("play").addEventListener("click", togglePlay);
for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
  for (const part of [canvas, $("map")]) part.addEventListener(type, point);
}
chooseMeasure();
