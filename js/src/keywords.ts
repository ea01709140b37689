type Compass = "center" | "north" | "northeast" | "east" | "southeast" | "south" | "southwest" | "west" | "northwest";

/** In hex, with or without its "#": rgb, rgba, rrggbb or rrggbbaa. */
type Color = string;

type BlendMode =
  | "normal" | "overlay" | "multiply" | "screen" | "darken" | "lighten"
  | "burn" | "dodge" | "hardlight" | "softlight" | "difference" | "exclusion";

/** The keywords of the native syntax, with one value each. The server's docs/transforms.md gives their meanings and ranges. */
export interface Keywords extends Size, Framing, Tone, Overlays, Encoding {
  /** Stands for the variants of a stored preset. The other keywords then choose among them. */
  preset: string;
  /** Changes the URL and nothing else, to get past a cache. */
  v: string | number;
}

interface Size {
  w: number;
  h: number;
  /** Multiplies the sides. */
  dpr: number;
  /** A ratio, such as "16:9" or 1.5. */
  aspect: string | number;
  wShare: number;
  hShare: number;
  maxW: number;
  maxH: number;
  minW: number;
  minH: number;
  fit: "cover" | "contain" | "fill" | "inside" | "outside";
  allowUpscale: boolean;
  oversize: "shrink" | "pad" | "clamp";
  kernel: "nearest" | "cubic" | "mitchell" | "lanczos2" | "lanczos3";
}

interface Framing {
  page: number;
  /** "x,y,w,h" in pixels, or "pct:x,y,w,h". */
  region: string;
  position: Compass | "entropy" | "attention" | "face";
  /** The centre of a crop, from 0 at the left to 1 at the right. */
  focusX: number;
  /** The centre of a crop, from 0 at the top to 1 at the bottom. */
  focusY: number;
  zoom: number;
  faceFallback: Compass | "entropy" | "attention";
  faceIndex: number;
  facePad: number;
  /** A number is the tolerance. */
  trim: boolean | number;
  trimColor: Color;
  orient: number;
  rotate: number;
  flip: boolean;
  flop: boolean;
  mirror: boolean;
  turn: number;
  spin: number;
  pad: number;
  fill: "blur" | "edge";
  fillColor: Color;
  background: Color;
  radius: number | "max" | `${number},${number},${number},${number}`;
  border: number;
  borderColor: Color;
}

interface Tone {
  flatten: boolean;
  blur: number;
  median: number;
  sharpen: number;
  sharpenSigma: number;
  grayscale: boolean;
  bitonal: boolean;
  tint: Color;
  /** Two colours, with a comma between them. */
  duotone: string;
  duotoneAlpha: number;
  hue: number;
  saturation: number;
  vibrance: number;
  brightness: number;
  contrast: number;
  exposure: number;
  gamma: number;
  enhance: boolean;
  normalize: boolean;
  invert: boolean;
}

interface Overlays {
  text: string;
  textAlign: Compass;
  textColor: Color;
  textFont: string;
  textPad: number;
  textSize: number;
  /** The path of an original. */
  mark: string;
  markAlign: Compass;
  markAlpha: number;
  markW: number;
  markH: number;
  markPad: number;
  markX: number;
  markY: number;
  /** The path of an original. */
  blend: string;
  blendColor: Color;
  blendAlpha: number;
  blendMode: BlendMode;
}

interface Encoding {
  /** "auto" lets the browser's Accept header choose, so it works in URLs and not in jobs. */
  format: "jpg" | "png" | "webp" | "avif" | "heic" | "tiff" | "gif" | "auto";
  quality: number | "auto" | `auto:${number}`;
  lossless: boolean;
  progressive: boolean;
  effort: number;
  alpha: boolean;
  palette: boolean;
  subsampling: 420 | 444;
  strip: boolean;
  keep: "copyright";
}
