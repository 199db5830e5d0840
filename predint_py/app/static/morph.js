// Makes the page equal to a new one in place, so that focus, caret, scrolling and open lists stay as they are.

const FIELDS = ["INPUT", "SELECT"];

export function morph(old, fresh) {
  const wanted = [...fresh.childNodes].filter((node) => node.nodeType !== Node.COMMENT_NODE);
  const ids = new Set(wanted.map((node) => node.id).filter(Boolean));
  for (const node of [...old.childNodes]) if (node.id && !ids.has(node.id)) node.remove();
  let next = old.firstChild;
  for (const node of wanted) {
    let match = next;
    while (match && !((match.id || "") === (node.id || "") && match.nodeName === node.nodeName)) {
      match = node.id ? match.nextSibling : null;
    }
    if (!match) {
      old.insertBefore(node, next);
      continue;
    }
    while (next !== match) {
      next = next.nextSibling;
      next.previousSibling.remove();
    }
    next = match.nextSibling;
    update(match, node);
  }
  while (next) {
    const rest = next.nextSibling;
    next.remove();
    next = rest;
  }
}

function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (fresh.hasAttribute("data-pending")) {
    old.classList.add("stale"); // it keeps its room, and its results stay hidden
  } else if (old.nodeName === "svg") {
    if (!old.isEqualNode(fresh)) old.replaceWith(fresh);
  } else {
    const { value, checked } = fresh;
    for (const name of old.getAttributeNames()) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    morph(old, fresh);
    if (FIELDS.includes(old.nodeName) && old.type !== "file") {
      if (old.value !== value) old.value = value;
      if (old.type === "checkbox") old.checked = checked;
    }
  }
}
