// Cells as text that a spreadsheet takes: tabs between them, and no text that it would run as a formula.

import { notify } from "./work.js";

function safe(cell) {
  const text = cell.textContent.trim().replace(/\s+/g, " ");
  return /^[=+\-@"]/.test(text) && Number.isNaN(Number(text.replace(",", "."))) ? `'${text}` : text;
}

const asText = (rows) => rows.filter((cells) => cells.length).map((cells) => `${cells.map(safe).join("\t")}\n`).join("");

document.addEventListener("click", async ({ target }) => {
  const table = target.dataset?.copy && document.getElementById(target.dataset.copy);
  if (!table) return;
  try {
    await navigator.clipboard.writeText(asText([...table.rows].map((row) => [...row.cells])));
    target.nextElementSibling.textContent = "Copied.";
  } catch {
    notify("The browser refused to copy. Select the table, and press Ctrl-C.");
  }
});

// Cells that were dragged over in a grid.
document.addEventListener("copy", (event) => {
  const first = document.querySelector(".sheet .chosen");
  if (!first || event.target.closest?.("input, textarea")) return;
  event.clipboardData.setData("text/plain", asText([...first.closest("tbody").rows].map((row) => [...row.querySelectorAll(".chosen")])));
  event.preventDefault();
});
