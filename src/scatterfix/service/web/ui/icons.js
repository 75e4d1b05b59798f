// Line icons on a 24-unit square. Each stands beside a text or under a label.

import { h } from "./dom.js";

/** @param {number} x @param {number} y @param {number} r */
const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const PATHS = {
  live: `${ring(12, 12, 8.5)}${ring(12, 12, 2.5)}`,
  signal: "M3 19h3l2-8 2 8 2-15 2 15 2-8 2 8h3",
  history: `${ring(12, 12, 8.5)}M12 7.5V12l3 2`,
  edit: "M4 20l1-4.5L16 4.5 19.5 8 8.5 19zM13.5 7l3.5 3.5",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  theme: `${ring(12, 12, 8.5)}M12 3.5v17M12 8h4M12 12h5.5M12 16h4`,
  undo: "M8 5L4 9l4 4M4 9h10.5a5 5 0 0 1 0 10H9",
  redo: "M16 5l4 4-4 4M20 9H9.5a5 5 0 0 0 0 10H15",
  select: "M6 4l13 7.5-6 1.5-3 6z",
  outline: "M4 4h9v7h7v9H4z",
  hole: "M5 5h14v14H5zM5 13l8-8M11 19l8-8",
  zone: "M4 8V4h4M16 4h4v4M20 16v4h-4M8 20H4v-4M11 4h2M11 20h2M4 11v2M20 11v2",
  wall: "M4 19V9h9V4M13 9h7",
  anchor: `M12 3.5l8.5 8.5-8.5 8.5L3.5 12z${ring(12, 12, 0.8)}`,
  transmitter: `M12 12v8${ring(12, 10, 1.5)}M7.5 5.5a6.5 6.5 0 0 0 0 9M16.5 5.5a6.5 6.5 0 0 1 0 9`,
  image: `M4 5h16v14H4zM4 16l5-5 7 8M14 16l2.5-2.5L20 17${ring(15.5, 9, 0.8)}`,
  stairs: "M4 19h4v-4h4v-4h4V7h4",
  control: `${ring(12, 12, 6)}M12 3v6M12 15v6M3 12h6M15 12h6`,
  ruler: "M3 9h18v6H3zM7.5 9v3M12 9v3M16.5 9v3",
  trash: "M5 7h14M10 4h4M7 7l1 13h8l1-13",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  play: "M8 5l11 7-11 7z",
  pause: "M8.5 5v14M15.5 5v14",
  good: `${ring(12, 12, 8.5)}M8.5 12.5l2.5 2.5 4.5-5.5`,
  warning: "M12 4l9 15.5H3zM12 10v4M12 16.8v.2",
  info: `${ring(12, 12, 8.5)}M12 11v5M12 8v.2`,
  close: "M6 6l12 12M18 6L6 18",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  return h(
    "svg.icon",
    { viewBox: "0 0 24 24", "aria-hidden": true },
    h("path", { d: PATHS[name] }),
  );
}
