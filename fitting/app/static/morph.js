// Brings a part of the page up to date in place, so that focus, scrolling, open folds and typing all survive.

export function morph(target, html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  children(target, fresh.content);
}

const identity = (node) => `${node.nodeName} ${node.id ?? ""} ${node.dataset?.key ?? ""}`;

function children(target, source) {
  let at = target.firstChild;
  for (const wanted of [...source.childNodes]) {
    let match = at;
    const isNamed = wanted.id || wanted.dataset?.key;
    while (isNamed && match && identity(match) !== identity(wanted)) match = match.nextSibling;
    if (!match || identity(match) !== identity(wanted)) {
      target.insertBefore(wanted, at);
      continue;
    }
    while (at !== match) at = dropped(at);
    update(at, wanted);
    at = at.nextSibling;
  }
  while (at) at = dropped(at);
}

function dropped(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function update(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue;
    return;
  }
  const { value, checked } = wanted;
  if (!node.isEqualNode(wanted)) {
    for (const { name } of [...node.attributes]) {
      if (!wanted.hasAttribute(name) && name !== "open") node.removeAttribute(name);
    }
    for (const { name, value } of wanted.attributes) {
      if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    }
  } else if (!node.querySelector("input, select, textarea")) {
    return settle(node, value, checked);
  }
  children(node, wanted);
  settle(node, value, checked);
}

// A field of the rig shows the rig's value, unless it is being typed in.
function settle(node, value, checked) {
  if (!node.matches("#form [data-path], #convention") || node.type === "file") return;
  if (node.type === "checkbox") node.checked = checked;
  else if (node !== document.activeElement || node.nodeName === "SELECT") node.value = value;
}
