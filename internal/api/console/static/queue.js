// @ts-check

/**
 * Returns a function that runs tasks in order, only so many at once.
 * A browser opens about six connections to a host, and the rest of the page needs some of them.
 * @param {number} atOnce
 */
export function newQueue(atOnce) {
  let running = 0;
  /** @type {(() => void)[]} */
  const waiting = [];

  /**
   * @template Result
   * @param {() => Promise<Result>} task
   */
  async function run(task) {
    if (running < atOnce) running++;
    else await new Promise((resolve) => waiting.push(() => resolve(undefined)));
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next(); // It takes over this task's place.
      else running--;
    }
  }
  return run;
}
