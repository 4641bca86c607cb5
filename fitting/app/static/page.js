// Files coming in and going out, and the controls of the form.

import "./chart.js";
import "./copy.js";
import { chooseBlock, openColumn, toggleRow } from "./grid.js";
import { call, change, clear, notify, paint, post, refresh, settled, showBusy, undo, uploading } from "./work.js";

const PAUSE = 350;
const guarded = (task) => task().catch((error) => notify(error.message));
let typing;

function upload(files, kind = "add") {
  guarded(() => uploading(async () => {
    if (files.some((file) => file.size > Number(document.body.dataset.most))) throw new Error(document.body.dataset.refusal);
    const edits = [];
    for (const file of files) {
      document.getElementById("status").textContent = `Loading ${file.name}…`;
      const answer = await (await call(`upload?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file })).json();
      if (answer.refusal) throw new Error(answer.refusal);
      edits.push({ kind, file: answer.file });
    }
    if (edits.length) change(edits, `add ${files[0].name}`);
  }));
}

const paste = (text) => upload([new File([text.endsWith("\n") ? text : `${text}\n`], "pasted.tsv")]);

async function download(button) {
  await settled();
  button.setAttribute("aria-busy", true);
  try {
    const response = await post("download", { kind: button.dataset.download });
    const name = button.dataset.name ?? response.headers.get("X-Name");
    if (!name) throw new Error((await response.json()).refusal);
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name });
    link.click();
    setTimeout(URL.revokeObjectURL, 60_000, link.href);
  } finally {
    button.removeAttribute("aria-busy");
  }
}

const valueOf = (field) => [JSON.parse(field.dataset.path), field.type === "checkbox" ? field.checked || null : field.value];

function commit(field) {
  clearTimeout(typing?.timer);
  typing = null;
  change([{ kind: "set", values: [valueOf(field)] }], field.dataset.label.toLowerCase(), field.id);
}

document.addEventListener("input", ({ target }) => {
  if (!target.matches("#form input[data-path]:not([type]), #form textarea")) return;
  if (typing && typing.field !== target) commit(typing.field);
  clearTimeout(typing?.timer);
  typing = { field: target, timer: setTimeout(commit, PAUSE, target) };
  showBusy(true);
});

document.addEventListener("change", ({ target }) => {
  if (target.dataset.upload) {
    upload([...target.files], target.dataset.upload);
    target.value = "";
  } else if (target.id === "convention") change([{ kind: "convention", name: target.value }], "convention");
  else if (target.id === "paste" && target.value.trim()) paste(target.value);
  else if (target.matches("#form [data-path]") && (!target.type.startsWith("text") || typing)) commit(target);
});

document.addEventListener("click", (event) => {
  const own = event.target.closest("button, circle, a");
  if (!own) return;
  if (typing) commit(typing.field);
  const { edit, label, column } = own.dataset;
  if (edit) change([JSON.parse(edit)], label);
  else if (column) openColumn(own);
  else if ("entry" in own.dataset) toggleRow(own);
  else if ("download" in own.dataset) guarded(() => download(own));
  else if ("close" in own.dataset) own.closest("dialog").close();
  else if (own.id === "undo") undo();
  else if (own.id === "clear") clear();
  else if ("field" in own.dataset) {
    event.preventDefault();
    document.getElementById(own.getAttribute("href").slice(1))?.focus();
  }
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method === "dialog") return;
  event.preventDefault();
  if (form.matches(".block")) chooseBlock(form);
  else if (form.matches(".own")) change([{ kind: "answer", question: JSON.parse(form.dataset.question), text: form.elements.text.value }], form.elements.text.value);
  else if (form.matches(".typed")) change([{ kind: "set", values: [...form.querySelectorAll("[data-path]")].map(valueOf) }], "the sizes");
  else guarded(async () => {
    await settled();
    const answer = await (await post("predict", { line: Object.fromEntries(new FormData(form)) })).json();
    notify(answer.refusal);
    paint(answer.parts ?? {});
  });
});

document.addEventListener("paste", (event) => {
  if (event.target.closest?.("input, dialog, #form textarea")) return;
  event.preventDefault();
  const text = event.clipboardData.getData("text/plain");
  if (text.trim().includes("\n")) paste(text);
  else if (event.clipboardData.files.length) upload([...event.clipboardData.files]);
  else notify("Copy the whole table, with its header, and paste again.");
});

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
});
document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  upload([...event.dataTransfer.files]);
});

document.addEventListener("keydown", (event) => {
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !event.target.closest("input, textarea, dialog")) undo();
});

refresh();
