// @ts-check
// The peer of the part `quality`. It encodes one picture at several qualities, and prints each one's milliseconds of CPU as JSON.
import { readFileSync, writeFileSync } from "node:fs";
import sharp from "sharp";

/** @type {{picture: string, format: "jpg" | "webp" | "avif", qualities: number[], out: string}} */
const orders = JSON.parse(process.argv[2]);
sharp.cache(false);

/**
 * @param {sharp.Sharp} picture
 * @param {number | undefined} quality
 */
function encode(picture, quality) {
  if (orders.format === "jpg") return picture.jpeg({ quality, mozjpeg: true }).toBuffer();
  if (orders.format === "webp") return picture.webp({ quality }).toBuffer();
  return picture.avif({ quality }).toBuffer();
}

const file = readFileSync(orders.picture);
await encode(sharp(file).resize(16), undefined); // loading the codec is no part of an encode

const times = [];
for (const quality of orders.qualities) {
  const before = process.cpuUsage();
  const output = await encode(sharp(file), quality || undefined); // 0 stands for sharp's default
  const spent = process.cpuUsage(before);
  times.push((spent.user + spent.system) / 1000);
  writeFileSync(`${orders.out}/${quality}`, output);
}
console.log(JSON.stringify(times));
