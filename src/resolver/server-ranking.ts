import { LRUCache } from 'lru-cache';

const FORGET_AFTER_MS = 600_000;
/** Servers this close in speed are chosen at random, so that a forger cannot know which will be asked. */
const JITTER_MS = 100;
const UNKNOWN_IPV4_MS = 50;
/** Behind IPv4, because a host without an IPv6 route would otherwise pay for finding that out again and again. */
const UNKNOWN_IPV6_MS = 150;
const SILENT_MS = 5000;

/** Remembers how fast each address answers. This orders the servers, and never rules one out. */
export class ServerRanking {
  private readonly speeds = new LRUCache<string, { delayMs: number; at: number }>({ max: 16_384 });

  best(addresses: readonly string[], now: number): string | undefined {
    if (addresses.length < 2) return addresses[0];
    const scores = addresses.map((address) => this.expectedDelay(address, now) + Math.random() * JITTER_MS);
    return addresses[scores.indexOf(Math.min(...scores))];
  }

  record(address: string, delayMs: number | undefined, now: number): void {
    let speed = this.speeds.peek(address);
    if (!speed) this.speeds.set(address, (speed = { delayMs: 0, at: 0 }));
    speed.delayMs = delayMs ?? SILENT_MS;
    speed.at = now;
  }

  private expectedDelay(address: string, now: number): number {
    const known = this.speeds.get(address);
    if (known && now - known.at < FORGET_AFTER_MS) return known.delayMs;
    return address.includes(':') ? UNKNOWN_IPV6_MS : UNKNOWN_IPV4_MS;
  }
}
