import type { Keywords } from "./keywords.js";
import type { Transforms } from "./transforms.js";
import { Images, sortedWidths, type ImagesOptions } from "./urls.js";

/** What next/image calls for each width. `src` is the original's path, not escaped. */
export type NextLoader = (image: { src: string; width: number; quality?: number | undefined }) => string;

export interface NextLoaderOptions extends ImagesOptions {
  /** Added to every URL. `format` is "auto" unless it is set here. */
  transforms?: Exclude<Transforms, string>;
  /** The only widths to ask for, such as a preset's. Any other is rounded up to the next, or down to the largest. */
  widths?: readonly number[];
}

/** Returns a loader for next/image. A loader runs in the browser too, so it cannot sign: use it with public presets. */
export function createNextLoader({ transforms = {}, widths, ...site }: NextLoaderOptions): NextLoader {
  const images = new Images(site);
  const allowed = widths === undefined ? [] : sortedWidths(widths);
  return ({ src, width, quality }) => {
    if (/^https?:\/\//i.test(src)) {
      throw new RangeError(`src: ${JSON.stringify(src)} must be the path of an original, such as photos/a.jpg`);
    }
    const chosen: Partial<Keywords> = { w: allowed.find((candidate) => candidate >= width) ?? allowed.at(-1) ?? width };
    // A preset has its own quality, and refuses any other.
    if (quality !== undefined && transforms.preset === undefined) {
      chosen.quality = quality;
    }
    return images.url(src, { format: "auto", ...transforms, ...chosen });
  };
}
