import { CaagateError } from '../base/errors.js';

export interface AdmissionLimits {
  concurrency: number;
  queue: number;
}

interface Waiter {
  domains: readonly string[];
  start: () => void;
}

/** No domain may take more than this part of the running slots or of the queue. */
const SHARE_PER_DOMAIN = 1 / 4;

/** A bounded queue in which one slow domain cannot hold up the others. */
export class Admission {
  private readonly running = new Tally();
  private readonly queued = new Tally();
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly limits: AdmissionLimits) {}

  get load(): { running: number; queued: number } {
    return { running: this.running.total, queued: this.queued.total };
  }

  async run<T>(domains: readonly string[], work: () => Promise<T>): Promise<T> {
    if (this.running.hasRoom(domains, this.limits.concurrency)) this.running.add(domains, 1);
    else await this.wait(domains);
    try {
      return await work();
    } finally {
      this.running.add(domains, -1);
      this.startWaiters();
    }
  }

  private wait(domains: readonly string[]): Promise<void> {
    if (!this.queued.hasRoom(domains, this.limits.queue)) {
      const whose = this.queued.total < this.limits.queue ? ' for this domain' : '';
      throw new CaagateError('overloaded', `too many checks are waiting${whose}; try again shortly`);
    }
    this.queued.add(domains, 1);
    return new Promise((start) => this.waiters.add({ domains, start }));
  }

  private startWaiters(): void {
    for (const waiter of this.waiters) {
      if (this.running.total >= this.limits.concurrency) return;
      if (!this.running.hasRoom(waiter.domains, this.limits.concurrency)) continue;
      this.waiters.delete(waiter);
      this.queued.add(waiter.domains, -1);
      this.running.add(waiter.domains, 1);
      waiter.start();
    }
  }
}

class Tally {
  total = 0;
  private readonly byDomain = new Map<string, number>();

  hasRoom(domains: readonly string[], limit: number): boolean {
    return (
      this.total < limit &&
      domains.every((domain) => (this.byDomain.get(domain) ?? 0) < limit * SHARE_PER_DOMAIN)
    );
  }

  add(domains: readonly string[], change: number): void {
    this.total += change;
    for (const domain of domains) {
      const count = (this.byDomain.get(domain) ?? 0) + change;
      if (count > 0) this.byDomain.set(domain, count);
      else this.byDomain.delete(domain);
    }
  }
}
