// What the service sends. /docs has the full schemas.

type Point = [x: number, y: number];

interface Anchor {
  id: string;
  x: number;
  y: number;
  z: number | null;
  shift_hz: number | null;
}

interface Zone {
  name: string;
  outline: Point[];
}

interface SiteImage {
  file: string;
  metres_per_pixel: number;
  origin: Point;
}

interface Site {
  name: string;
  radio: { carrier_hz: number } | null;
  area: { outline: Point[]; holes: Point[][]; receiver_height_m: number | null };
  anchors: Anchor[];
  walls: { points: Point[] }[];
  transmitter: { x: number; y: number; z?: number | null; power_dbm?: number } | null;
  zones: Zone[];
  control_points: unknown[];
  image: SiteImage | null;
}

interface SiteFile {
  name: string;
  revision: string;
  writable: boolean;
  site: Site;
  max_image_bytes: number;
}

type Status =
  | "tracking"
  | "starting"
  | "no_carrier"
  | "too_few_anchors"
  | "source_lost"
  | "tracker_lost"
  | "ended";

type Fix = { receiver: string; time: string } & (
  | {
      status: "tracking";
      x: number;
      y: number;
      radius_95_m: number;
      speed_m_s: number | null;
      heading_deg: number | null;
    }
  | { status: Exclude<Status, "tracking"> }
);

type TrackedFix = Fix & { status: "tracking" };

interface Notice {
  code: string;
  message: string;
  anchor: string | null;
}

interface Tone {
  shift_hz: number | null;
  power_db: number | null;
  snr_db: number | null;
}

interface AnchorDiagnostics extends Tone {
  id: string;
  offset_db: number | null;
  residual_db: number | null;
  health: string;
}

interface Spectrum {
  start_hz: number;
  step_hz: number;
  power_db: number[];
}

interface Cells {
  cell_m: number;
  cells: [x: number, y: number, value: number][];
}

interface Diagnostics {
  receiver: string;
  carrier_offset_hz: number | null;
  carrier_db: number | null;
  clipping: number;
  spectrum: Spectrum | null;
  anchors: AnchorDiagnostics[];
  unplaced: Tone[];
  calibration_progress: number | null;
  exponent: number | null;
  heat: Cells | null;
}

type FeedMessage =
  | ({ type: "position" } & Fix)
  | ({ type: "diagnostics" } & Diagnostics)
  | { type: "truth"; receiver: string; x: number; y: number }
  | { type: "warnings"; receiver: string | null; warnings: Notice[] }
  | { type: "site" };

interface StoredRange {
  receiver: string;
  from: string;
  to: string;
}

interface Dwell extends Cells {
  tracked_s: number;
  zones: { zone: string; seconds: number }[];
}

interface Forecast extends Cells {
  median_m: number;
  p90_m: number;
  clashes: string[];
}
