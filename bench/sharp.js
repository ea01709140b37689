// @ts-check
// The peer. It reads its orders as JSON from the first argument, and prints its times as JSON.
import { readFileSync, writeFileSync } from "node:fs";
import sharp from "sharp";

/** @type {{photos: string[], widths: number[], format: "jpg" | "webp" | "avif", atOnce: number, out: string}} */
const orders = JSON.parse(process.argv[2]);
sharp.cache(false); // the same photo comes again, which a real server would not see

/**
 * @param {Buffer} photo
 * @param {number} width
 */
function variant(photo, width) {
  const resized = sharp(photo).autoOrient().resize({ width, withoutEnlargement: true });
  if (orders.format === "jpg") return resized.jpeg({ quality: 80 }).toBuffer();
  if (orders.format === "webp") return resized.webp({ quality: 80 }).toBuffer();
  return resized.avif({ quality: 50, effort: 1, chromaSubsampling: "4:2:0", tune: "ssim" }).toBuffer();
}

const work = orders.photos.map((file) => readFileSync(file)).flatMap((photo) => orders.widths.map((width) => ({ photo, width })));
await variant(work[0].photo, 100);

/** @type {Buffer[]} */
const outputs = [];
/** @type {number[]} */
const each = [];
let next = 0;
const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
await Promise.all(Array.from({ length: orders.atOnce }, async () => {
  for (let i = next++; i < work.length; i = next++) {
    const began = performance.now();
    outputs[i] = await variant(work[i].photo, work[i].width);
    each[i] = performance.now() - began;
  }
}));
const [wall, cpu] = [performance.now() - start, process.cpuUsage(cpuAtStart)];

if (orders.out) outputs.forEach((output, i) => writeFileSync(`${orders.out}/${i}`, output));
console.log(JSON.stringify({ wall, cpu: (cpu.user + cpu.system) / 1000, each }));
