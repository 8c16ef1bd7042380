import { randomInt } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { type Evidence, type Exchange, NOT_AWAITED, type Question } from '../dns/evidence.js';
import { encodeQuery } from '../dns/query.js';
import type { Attempt } from './inquiry.js';
import { RESOLVER_LIMITS } from './limits.js';
import type { Receiver, Transport } from './transport.js';

export interface Wire {
  transport: Transport;
  clock: Clock;
  queryTimeoutMs: number;
}

/** Sends the queries of one check, and writes each down, whatever comes of it. */
export class Recorder {
  readonly evidence: Evidence = { exchanges: [], stops: [] };
  private readonly inFlight = new Set<Receiver>();
  private queriesLeft: number;
  private bytesLeft: number;

  constructor(
    private readonly wire: Wire,
    names: number,
  ) {
    const { queriesPerCheck: queries, evidenceBytesPerCheck: bytes } = RESOLVER_LIMITS;
    this.queriesLeft = queries.base + queries.perName * names;
    this.bytesLeft = bytes.base + bytes.perName * names;
  }

  /** Which of the whole check's budgets has run out, if any. */
  get overdrawn(): string | undefined {
    if (this.bytesLeft < 0) return 'the replies are larger than one check may store';
    return this.queriesLeft > 0 ? undefined : 'the check has sent as many queries as it may';
  }

  /** Adds the exchanges of earlier checks, if there is room for them. */
  reuse(exchanges: readonly Exchange[]): boolean {
    const bytes = exchanges.reduce((sum, { response }) => sum + (response?.length ?? 0), 0);
    if (bytes > this.bytesLeft) return false;
    this.bytesLeft -= bytes;
    this.evidence.exchanges.push(...exchanges);
    return true;
  }

  send(
    { zone, name, type }: Question,
    { server, transport, edns, patient }: Attempt,
    done: (exchange: Exchange) => void,
  ): void {
    const { clock, queryTimeoutMs } = this.wire;
    const id = randomInt(0x10000);
    const sentAt = clock.now();
    const finish: Receiver = (result) => {
      if (!this.inFlight.delete(finish)) return;
      stopTimer();
      release();
      const tooLarge = typeof result !== 'string' && (this.bytesLeft -= result.length) < 0;
      const outcome = tooLarge ? `a reply of ${result.length} bytes was dropped` : result;
      const response = typeof outcome === 'string' ? undefined : outcome;
      const failure = typeof outcome === 'string' ? outcome : undefined;
      const elapsedMs = Math.max(clock.now() - sentAt, 0);
      const exchange = {
        zone,
        name,
        type,
        id,
        edns,
        server,
        transport,
        sentAt,
        elapsedMs,
        response,
        failure,
        reused: false,
      };
      this.evidence.exchanges.push(exchange);
      done(exchange);
    };
    this.queriesLeft--;
    this.inFlight.add(finish);
    const timeoutMs = patient ? 2 * queryTimeoutMs : queryTimeoutMs;
    const stopTimer = clock.after(timeoutMs, () => finish(`no reply within ${timeoutMs} ms`));
    const release = this.wire.transport.send(
      { server, transport, query: encodeQuery({ id, name, type, edns }) },
      finish,
    );
  }

  abandon(): void {
    for (const finish of this.inFlight) finish(NOT_AWAITED);
  }
}
