export interface Clock {
  /** Milliseconds since the Unix epoch. */
  now(): number;
  /** Calls back once after the delay. The result cancels it. */
  after(delayMs: number, callback: () => void): () => void;
}

export const SECOND = 1000;
export const HOUR = 3600 * SECOND;
export const DAY = 24 * HOUR;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, delayMs);
    return () => clearTimeout(timer);
  },
};

/** The promise's value, or undefined once the delay has passed. The work behind the promise goes on. */
export async function waitAtMost<T>(clock: Clock, delayMs: number, work: Promise<T>): Promise<T | undefined> {
  let cancel: (() => void) | undefined;
  const timeout = new Promise<undefined>((resolve) => {
    cancel = clock.after(delayMs, () => resolve(undefined));
  });
  try {
    return await Promise.race([work, timeout]);
  } finally {
    cancel?.();
  }
}

export function iso(time: number): string {
  return new Date(time).toISOString();
}
