// Describes elements as plain objects, and updates the page in place to match.
// Updating in place keeps focus and half-typed text. Strings only ever become text nodes,
// so no name from a site file can turn into markup.

/** @typedef {Record<string, unknown>} Props */
/** @typedef {{tag: string, props: Props, children: Child[]}} Tag */
/** @typedef {Tag | string | number | false | null | undefined} Child */
/** @typedef {Child | Children[]} Children */

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = new Set(["value", "checked"]);

/** @type {WeakMap<Element, Props>} */
const applied = new WeakMap();

/**
 * @param {string} name A tag with optional classes, such as `button.primary`.
 * @param {Props} props Attributes, `on…` handlers, and `vars` for CSS custom properties.
 * @param {Children[]} children
 * @returns {Tag}
 */
export function h(name, props = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const className = [...classes, props.class].filter(Boolean).join(" ") || undefined;
  return { tag, props: { ...props, class: className }, children: flatten(children) };
}

/** @param {Element} parent @param {Children} content */
export function render(parent, content) {
  const children = flatten(content);
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = updated(old, child, parent);
    if (!old) parent.append(node);
    else if (node !== old) old.replaceWith(node);
  });
  while (parent.childNodes.length > children.length) parent.lastChild?.remove();
}

/** An element of index.html. @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Children} content @returns {Child[]} */
function flatten(content) {
  return Array.isArray(content) ? content.flatMap(flatten) : [content];
}

/** `old` changed to match `child`, or a new node. @param {Node | undefined} old
 * @param {Child} child @param {Element} parent @returns {Node} */
function updated(old, child, parent) {
  if (!child || typeof child !== "object") {
    // An absent child keeps its place as empty text, so that its siblings stay where they are.
    const text = child || child === 0 ? String(child) : "";
    if (!(old instanceof Text)) return new Text(text);
    if (old.data !== text) old.data = text;
    return old;
  }
  const reusable = old instanceof Element && old.localName === child.tag;
  const namespace = child.tag === "svg" ? SVG : parent.namespaceURI;
  const element = reusable ? old : document.createElementNS(namespace, child.tag);
  render(element, child.children);
  const before = applied.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...child.props })) {
    if (before[name] !== child.props[name]) setProp(element, name, child.props[name]);
  }
  applied.set(element, child.props);
  return element;
}

/** @param {Element} element @param {string} name @param {unknown} value */
function setProp(element, name, value) {
  if (name.startsWith("on") || LIVE_PROPERTIES.has(name)) {
    Reflect.set(element, name, value ?? "");
  } else if (name === "vars") {
    // A style attribute would break the Content-Security-Policy.
    const { style } = /** @type {HTMLElement} */ (element);
    for (const [key, text] of Object.entries(value ?? {})) style.setProperty(`--${key}`, text);
  } else if (value == null || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else {
    element.setAttribute(name, String(value));
  }
}
