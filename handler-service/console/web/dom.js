// Builds elements from text alone, and updates the page in place so that focus and typing survive.

const SVG_TAGS = new Set(["svg", "g", "path", "circle", "rect", "text"]);
const EVENTS = ["click", "submit", "input"];

/** @typedef {(event: Event) => unknown} Listener */
/** @type {WeakMap<Node, Record<string, Listener>>} */
const listeners = new WeakMap();

/**
 * `tag` may have classes, as in `p.note`. A `key` attribute tells siblings apart between updates.
 * @param {string} tag
 * @param {Record<string, string | number | boolean | null | undefined | Listener>} [attributes]
 * @param {...Child} children
 * @returns {Element}
 */
export function h(tag, attributes = {}, ...children) {
  const [name = "", ...classes] = tag.split(".");
  const element = SVG_TAGS.has(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      listeners.set(element, { ...listeners.get(element), [key.slice("on".length)]: value });
    } else if (value !== null && value !== undefined && value !== false) {
      element.setAttribute(key === "key" ? "data-key" : key, value === true ? "" : String(value));
    }
  }
  element.append(...nodes(children));
  return element;
}

/**
 * @param {Child} child
 * @returns {Node[]}
 */
function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (!child) return [];
  return [typeof child === "string" ? document.createTextNode(child) : child];
}

/**
 * @param {Node} node
 * @returns {string}
 */
function kind(node) {
  return `${node.nodeName} ${node instanceof Element ? node.getAttribute("data-key") : ""}`;
}

/**
 * Makes the children of `parent` equal to `content`.
 * @param {Element} parent
 * @param {Child} content
 */
export function update(parent, content) {
  const unused = new Set(parent.childNodes);
  const wanted = nodes(content).map((fresh) => {
    for (const old of unused) {
      if (kind(old) === kind(fresh)) {
        unused.delete(old);
        return adjust(old, fresh);
      }
    }
    return fresh;
  });
  unused.forEach((node) => node.remove());
  const focused = document.activeElement;
  wanted.forEach((node, place) => {
    const present = parent.childNodes[place] ?? null;
    if (present !== node) parent.insertBefore(node, present);
  });
  // An element that moves loses the focus.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus();
}

/**
 * @param {Node} old
 * @param {Node} fresh
 * @returns {Node}
 */
function adjust(old, fresh) {
  if (old instanceof Element && fresh instanceof Element) {
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    listeners.set(old, listeners.get(fresh) ?? {});
    update(old, [...fresh.childNodes]);
  } else if (old.nodeValue !== fresh.nodeValue) {
    old.nodeValue = fresh.nodeValue;
  }
  return old;
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * The fields of the form that an event has happened in.
 * @param {Event} event
 * @returns {Record<string, string>}
 */
export function fieldsOf(event) {
  const form = event.target instanceof Element ? event.target.closest("form") : null;
  return Object.fromEntries([...new FormData(form ?? undefined)].map(([name, value]) => [name, String(value)]));
}

for (const type of EVENTS) {
  document.addEventListener(type, (event) => {
    if (type === "submit") event.preventDefault();
    const path = event.composedPath().filter((it) => it instanceof Node);
    path.map((node) => listeners.get(node)?.[type]).find(Boolean)?.(event);
  });
}
