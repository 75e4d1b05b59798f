// What the service sends. /docs has the full schemas.

type Point = [x: number, y: number];

/** Null in a site that has an `area`, and so names no floors. */
type FloorName = string | null;

interface OnFloor {
  floor?: FloorName;
}

interface Floor {
  name?: string;
  elevation_m?: number;
  outline: Point[];
  holes: Point[][];
  receiver_height_m: number | null;
}

interface Stairs {
  floors: string[];
  outline: Point[];
}

interface Anchor extends OnFloor {
  id: string;
  x: number;
  y: number;
  z: number | null;
  shift_hz: number | null;
}

interface Wall extends OnFloor {
  points: Point[];
}

interface Transmitter extends OnFloor {
  x: number;
  y: number;
  z?: number | null;
  power_dbm?: number;
  carrier_hz?: number | null;
}

interface Zone extends OnFloor {
  name: string;
  outline: Point[];
}

interface ControlPoint {
  x: number;
  y: number;
  latitude?: number;
  longitude?: number;
}

interface SiteImage extends OnFloor {
  file: string;
  metres_per_pixel: number;
  origin: Point;
}

/** It has either an `area` or `floors`. site/floors.js gives one view of both. */
interface Site {
  name: string;
  units?: "m" | null;
  radio: { carrier_hz: number; other_carriers_hz: number[] } | null;
  area?: Floor | null;
  floors: Floor[];
  stairs: Stairs[];
  anchors: Anchor[];
  walls: Wall[];
  transmitter: Transmitter | null;
  transmitters: Transmitter[];
  zones: Zone[];
  control_points: ControlPoint[];
  image: SiteImage | null;
  images: SiteImage[];
}

interface Layer {
  name: string;
  lines: Point[][];
  outline: Point[] | null;
  holes: Point[][];
}

interface Geometry {
  units_per_pixel: number;
  origin: Point;
  metres_per_unit: number | null;
  layers: Layer[];
}

interface Upload {
  file: string;
  pages: number;
  geometry: Geometry | null;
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
  | "broker_lost"
  | "radio_fault"
  | "site_mismatch"
  | "overloaded"
  | "ended";

type SampleOrigin = "radio" | "recording" | "simulator";

type Fix = { receiver: string; time: string; origin: SampleOrigin | null } & (
  | {
      status: "tracking";
      x: number;
      y: number;
      radius_95_m: number;
      speed_m_s: number | null;
      heading_deg: number | null;
      yaw_deg: number | null;
      floor: FloorName;
    }
  | { status: Exclude<Status, "tracking"> }
);

type TrackedFix = Fix & { status: "tracking" };

/** A robot's, carried forward by its odometry. */
interface Pose {
  receiver: string;
  x: number | null;
  y: number;
  yaw_deg: number;
  floor: FloorName;
  covariance: number[];
  coasting: boolean;
}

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
  heat: (Cells & OnFloor) | null;
}

type FeedMessage =
  | ({ type: "position" } & Fix)
  | ({ type: "diagnostics" } & Diagnostics)
  | { type: "truth"; receiver: string; x: number; y: number; floor: FloorName }
  | ({ type: "pose" } & Pose)
  | { type: "warnings"; receiver: string | null; warnings: Notice[] }
  | { type: "site" };

interface StoredRange {
  receiver: string;
  from: string;
  to: string;
  origins: SampleOrigin[];
}

interface Dwell extends Cells {
  tracked_s: number;
  floors: { floor: string; seconds: number }[];
  zones: { zone: string; seconds: number }[];
}

interface Forecast extends Cells {
  median_m: number;
  p90_m: number;
  site_median_m: number;
  clipped: Point[];
  tags: { id: string; snr_db: number; range_m: number }[];
  clashes: string[];
  warnings: string[];
}
