// Pointing at things: blocks, columns, and rows on the grid or the chart.

import { change } from "./work.js";

const [columnDialog, rowDialog] = ["column", "row"].map((id) => document.getElementById(id));
const [columnForm, rowForm] = [columnDialog, rowDialog].map((dialog) => dialog.querySelector("form").elements);
const VALUES = ["unit", "at", "scale", "zero", "exponent"];
const EDGE = 12;
let column, row, anchor, pointer;

export function chooseBlock(form) {
  const { cells, another } = form.elements;
  const { sheet, file } = form.closest(".sheet").dataset;
  change([{ kind: "block", cells: cells.value, sheet, file, another: Boolean(another.value) }], `read ${cells.value || "all"}`);
}

// Marks the cells between the anchor and another, and gives their range.
function stretch(cell) {
  const [left, right] = [anchor, cell].sort((one, other) => one.cellIndex - other.cellIndex);
  const [top, bottom] = [anchor, cell].map((own) => Number(own.parentNode.dataset.line)).sort((one, other) => one - other);
  for (const own of anchor.closest("tbody").querySelectorAll("[data-letter]")) {
    const line = Number(own.parentNode.dataset.line);
    own.classList.toggle("chosen", line >= top && line <= bottom && own.cellIndex >= left.cellIndex && own.cellIndex <= right.cellIndex);
  }
  const reachesTheCut = anchor.closest(".sheet").hasAttribute("data-cut") && bottom === Number(anchor.closest("tbody").lastElementChild.dataset.line);
  return `${left.dataset.letter}${top}:${right.dataset.letter}${reachesTheCut ? "" : bottom}`;
}

// The cell under the pointer or, where that has left the grid, the nearest one in view.
function cellAtPointer() {
  const box = anchor.closest(".scroll");
  const { left, top } = box.getBoundingClientRect();
  const corner = box.querySelector("thead td").getBoundingClientRect();
  const within = (value, low, high) => Math.min(Math.max(value, low + 2), high - 2);
  const x = within(pointer.x, corner.right, left + box.clientWidth);
  const y = within(pointer.y, Math.max(corner.bottom, 0), Math.min(top + box.clientHeight, innerHeight));
  const under = document.elementFromPoint(x, y);
  const cell = under?.closest("[data-letter]") ?? under?.closest("tbody .remark")?.previousElementSibling;
  return box.contains(cell) ? cell : null;
}

function drag() {
  const cell = cellAtPointer();
  if (cell && (cell !== anchor || anchor.range)) anchor.range = stretch(cell);
}

// While the pointer is held beyond an edge, the grid scrolls that way: the further, the faster.
function scrollWhileDragging() {
  if (!anchor) return;
  const box = anchor.closest(".scroll");
  const { left, right, top, bottom } = box.getBoundingClientRect();
  const beyond = (value, low, high) => (value < low ? value - low : value > high ? value - high : 0);
  const [x, y] = [beyond(pointer.x, left + EDGE, right - EDGE), beyond(pointer.y, top + EDGE, bottom - EDGE)];
  if (anchor.range && (x || y)) {
    box.scrollBy(x / 2, y / 2);
    drag();
  }
  requestAnimationFrame(scrollWhileDragging);
}

// A grid opens at its readings, and moves there again only when they have moved.
document.addEventListener("painted", () => {
  for (const box of document.querySelectorAll(".sheet[open] .scroll")) {
    const [, letter, line] = box.dataset.start.match(/([A-Z]+)(\d+)/) ?? [];
    const cell = box.querySelector(`[data-line="${line}"] [data-letter="${letter}"]`);
    if (!cell || box.openedAt === box.dataset.start) continue;
    box.openedAt = box.dataset.start;
    const [own, frame, corner] = [cell, box, box.querySelector("thead td")].map((each) => each.getBoundingClientRect());
    const isInView = own.top >= corner.bottom && own.left >= corner.right && own.top < frame.top + frame.height / 2 && own.left < frame.left + frame.width / 2;
    if (!isInView) box.scrollBy(own.left - corner.right - 40, own.top - corner.bottom - 60);
  }
});

document.addEventListener("mousedown", ({ target, button, clientX, clientY }) => {
  anchor = button === 0 ? target.closest?.("[data-letter]") : null;
  if (!anchor) return;
  for (const cell of document.querySelectorAll(".chosen")) cell.classList.remove("chosen");
  anchor.range = "";
  pointer = { x: clientX, y: clientY };
  scrollWhileDragging();
});
document.addEventListener("mousemove", ({ clientX, clientY }) => {
  pointer = { x: clientX, y: clientY };
  if (anchor) drag();
});
document.addEventListener("mouseup", () => {
  if (!anchor) return;
  const sheet = anchor.closest(".sheet");
  if (anchor.range && sheet.querySelectorAll(".chosen").length > 1) {
    // The cells may only be wanted for copying, so they are read at once only where the page is asking for cells.
    const form = sheet.querySelector("form.block");
    form.elements.cells.value = anchor.range;
    if (sheet.hasAttribute("data-asked")) chooseBlock(form);
    else form.querySelector("button").focus({ preventScroll: true });
  } else if (!anchor.range) {
    let above = anchor.parentNode;
    while (above && !above.cells[anchor.cellIndex].querySelector(".chip")) above = above.previousElementSibling;
    const chip = above?.cells[anchor.cellIndex].querySelector(".chip");
    if (chip) setTimeout(openColumn, 0, chip);
  }
  anchor = null;
});

export function openColumn(chip) {
  column = JSON.parse(chip.dataset.column);
  document.getElementById("column-title").textContent = column.header;
  document.getElementById("column-hint").textContent = chip.title || column.hint || "";
  columnForm.role.value = column.role;
  for (const name of VALUES) columnForm[name].value = column.values[name];
  document.getElementById("column-calibration").open = VALUES.slice(2).some((name) => column.values[name] !== "");
  columnForm.piece.value = column.piece;
  columnForm.label.value = column.label;
  columnForm.everywhere.checked = column.is_shared;
  columnForm.everywhere.parentNode.hidden = !(column.is_shared && column.pipes.length);
  showRole();
  columnDialog.showModal();
}

function showRole() {
  const { value, dataset } = columnForm.role.selectedOptions[0];
  const others = (column.roles[value] ?? []).filter((name) => name !== column.name);
  const isNumeric = Boolean(value) && dataset.units !== "units-";
  columnForm.unit.setAttribute("list", dataset.units ?? "");
  columnForm.joins.checked = others.length > 0 && value === column.role;
  columnForm.joins.nextElementSibling.textContent = `Average it with ${others.join(", ")}, as repeats`;
  const hasOwnPiece = "loss" in dataset && Boolean(columnForm.piece.value);
  document.getElementById("column-across").hidden = !("loss" in dataset) || column.is_placed;
  columnForm.label.parentNode.hidden = !hasOwnPiece;
  document.getElementById("column-joins").hidden = !others.length || !isNumeric || "taps" in dataset || (hasOwnPiece && !column.piece);
  document.getElementById("column-at").hidden = !("taps" in dataset);
  for (const id of ["column-unit", "column-calibration"]) document.getElementById(id).hidden = !isNumeric;
}

for (const field of [columnForm.role, columnForm.piece]) field.addEventListener("change", showRole);
columnDialog.addEventListener("submit", () => {
  const values = Object.fromEntries(VALUES.map((name) => [name, columnForm[name].value]));
  if (/[^\d\s.,+eE-]/.test(values.scale)) values.unit = "";
  const across = document.getElementById("column-across").hidden ? {} : { piece: columnForm.piece.value, label: columnForm.label.value };
  change([{ kind: "column", column, ...across, role: columnForm.role.value, joins: columnForm.joins.checked, everywhere: columnForm.everywhere.checked, ...values }], `column ${column.header}`);
});

export function toggleRow({ dataset }) {
  if (dataset.entry) return change([{ kind: "set", values: [[["leave_out", dataset.entry], null]] }], `put back ${dataset.entry}`);
  row = dataset.rows;
  document.getElementById("row-title").textContent = `Leave out ${row.replace(/:(\d+)$/, ", line $1")}`;
  rowDialog.showModal();
  rowForm.reason.select();
}

rowDialog.addEventListener("submit", () => {
  change([{ kind: "set", values: [[["leave_out", row], rowForm.reason.value]] }], `leave out ${row}`);
});

// A marker and its row light each other.
function light({ target }) {
  const own = target.closest?.("[data-rows]");
  const keys = own?.dataset.rows.split("\n").filter(Boolean) ?? [];
  for (const lit of document.querySelectorAll(".lit")) lit.classList.remove("lit");
  for (const other of keys.length ? document.querySelectorAll("tr[data-rows], circle[data-rows]") : []) {
    if (!other.dataset.rows.split("\n").some((key) => keys.includes(key))) continue;
    other.classList.add("lit");
    const box = own.matches("circle") && other.closest(".scroll");
    if (!box) continue;
    const offset = other.getBoundingClientRect().top - box.getBoundingClientRect().top;
    if (offset < 30 || offset > box.clientHeight - 30) box.scrollTop += offset - box.clientHeight / 2;
  }
}
document.addEventListener("mouseover", light);
document.addEventListener("focusin", light);

// One stop for Tab in each sheet's rows; the arrows move among them.
document.addEventListener("keydown", (event) => {
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!move || !event.target.matches?.(".remark button")) return;
  const buttons = [...event.target.closest("tbody").querySelectorAll(".remark button")];
  buttons[buttons.indexOf(event.target) + move]?.focus();
  event.preventDefault();
});
