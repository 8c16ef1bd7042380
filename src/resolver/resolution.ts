// The lookups of one check. The validator says which question it lacks, and this asks it, until nothing is lacking.
import { SECOND, waitAtMost } from '../base/clock.js';
import { type Evidence, NOT_AWAITED, questionKey, type Stop } from '../dns/evidence.js';
import { type Name, parentOf, ROOT } from '../dns/name.js';
import type { TrustAnchors } from '../dnssec/anchors.js';
import type { Lookup } from '../dnssec/lookup.js';
import type { Need, Zone } from '../dnssec/outcome.js';
import { readReply } from '../dnssec/reply.js';
import { Validator } from '../dnssec/validator.js';
import type { AddressFilter } from './address-filter.js';
import { type Attempt, Inquiry } from './inquiry.js';
import { RESOLVER_LIMITS } from './limits.js';
import { Recorder, type Wire } from './recorder.js';
import { isAddressRecord } from './root-hints.js';
import type { ServerRanking } from './server-ranking.js';
import { type AddressQuestion, Servers } from './servers.js';
import type { CachedZone, ZoneCache } from './zone-cache.js';

/** What all the checks of one resolver share. */
export interface Environment extends Wire {
  rootServers: readonly Buffer[];
  anchors: TrustAnchors;
  mayQuery: AddressFilter;
  deadlineMs: number;
  cache: ZoneCache;
  ranking: ServerRanking;
}

/** A lookup, or one nested in it to find a name server. */
interface Errand {
  budget: { queries: number; tooDeep: boolean };
  /** The zones whose servers the enclosing errands are trying to find. */
  waitingFor: readonly Name[];
}

/** `blocked`: a nested errand can do nothing more, though another might. */
type Step = void | 'blocked';

export class Resolution {
  private readonly recorder: Recorder;
  private readonly validator: Validator;
  private readonly inquiries = new Map<string, Inquiry>();
  private readonly servers = new Map<Name, Servers>();
  private readonly scouts = new Map<Name, Promise<void> | undefined>();
  private readonly borrowed = new Map<Name, CachedZone | undefined>();
  private readonly troubled: Name[] = [];
  private readonly cancelDeadline: () => void;
  private ended = false;

  /** `at` is the time as of which signatures are checked. `names` scales the budgets of the whole check. */
  constructor(
    private readonly environment: Environment,
    private readonly at: number,
    names: number,
  ) {
    this.recorder = new Recorder(environment, names);
    this.validator = new Validator(this.recorder.evidence, environment.anchors, at);
    this.cancelDeadline = environment.clock.after(environment.deadlineMs, () => this.stopAsking());
  }

  /** Always settles, by the deadline at the latest. Lookups that run together share their queries. */
  lookup(name: Name, type: number): Promise<Lookup> {
    this.borrowChain(name);
    // Only a nested errand can be blocked: the outermost records a stop instead.
    return this.run(name, type, {
      budget: { queries: 0, tooDeep: false },
      waitingFor: [],
    }) as Promise<Lookup>;
  }

  /** Abandons the queries that are still under way. The evidence does not change after this. */
  close(): Evidence {
    this.stopAsking();
    const { cache } = this.environment;
    for (const keys of this.validator.authenticatedKeys()) cache.keep(keys, this.servers.get(keys.apex));
    // A zone that failed may have changed its keys or servers, so the next check starts afresh.
    for (const apex of this.troubled) cache.forget(apex);
    return this.recorder.evidence;
  }

  private stopAsking(): void {
    this.ended = true;
    this.cancelDeadline();
    this.validator.finish();
    this.recorder.abandon();
  }

  private async run(name: Name, type: number, errand: Errand): Promise<Lookup | undefined> {
    for (;;) {
      const outcome = this.validator.lookup(name, type);
      if (outcome.kind !== 'pending') {
        if (outcome.kind === 'unresolved' && outcome.failure.zone)
          this.troubled.push(outcome.failure.zone.apex);
        return outcome;
      }
      if ((await this.advanceAny(outcome.needs, errand)) === 'blocked') return undefined;
    }
  }

  /** Settles as soon as there is anything new for the validator. */
  private advanceAny(needs: readonly Need[], errand: Errand): Step | Promise<Step> {
    for (const need of needs) if (this.borrowChain(need.name)) return undefined;
    // The needs are all for one zone. While it has no address, a second search would double at each level.
    if (needs.length === 1 || this.serversOf(needs[0]!.site).addresses.length === 0)
      return this.advance(needs[0]!, errand);
    return Promise.race(needs.map(async (need) => await this.advance(need, errand)));
  }

  /** Adds the cached links above a name to the evidence, and says whether there were any new ones. */
  private borrowChain(name: Name): boolean {
    if (this.ended || this.borrowed.has(name)) return false;
    const above = name !== ROOT && this.borrowChain(parentOf(name));
    const cached = this.environment.cache.get(name, this.at);
    const zone = cached && this.recorder.reuse(cached.exchanges) ? cached : undefined;
    this.borrowed.set(name, zone);
    return above || zone !== undefined;
  }

  /** Takes one step towards an answer: a query, a server's address, or the decision to stop. */
  private advance(need: Need, errand: Errand): Step | Promise<Step> {
    const servers = this.serversOf(need.site);
    const key = questionKey(need);
    let inquiry = this.inquiries.get(key);
    if (!inquiry) this.inquiries.set(key, (inquiry = new Inquiry(need, servers)));
    const underWay = inquiry.inFlight ?? this.scouts.get(inquiry.scoutedName ?? ROOT);
    if (underWay) return underWay;

    const overdrawn = this.recorder.overdrawn ?? exhaustion(errand);
    if (overdrawn)
      return errand.waitingFor.length > 0 ? 'blocked' : this.stop(need, 'limit-exceeded', overdrawn);
    if (inquiry.followUp) return this.send(need, inquiry, inquiry.followUp, errand);
    if (inquiry.isExhausted(need)) return this.stop(need, 'lookup-failed', '');

    const needsAddress = inquiry.unasked().length === 0 && servers.unresolved.size > 0;
    return needsAddress && !errand.waitingFor.includes(need.zone)
      ? this.widen(need, inquiry, errand)
      : this.askNext(need, inquiry, errand);
  }

  /** Every known address has been asked, so more are sought before any is asked again. */
  private async widen(need: Need, inquiry: Inquiry, errand: Errand): Promise<Step> {
    const { servers } = inquiry;
    if (errand.waitingFor.length >= RESOLVER_LIMITS.serverNameDepth) errand.budget.tooDeep = true;
    else if (await this.findAddresses(need.zone, servers, errand)) return;
    // Time has passed, in which another lookup may have moved the question on.
    if (this.ended || inquiry.inFlight || inquiry.unasked().length > 0) return;
    return servers.addresses.length === 0 ? 'blocked' : await this.askNext(need, inquiry, errand);
  }

  private askNext(need: Need, inquiry: Inquiry, errand: Errand): Step | Promise<Step> {
    const { ranking, clock } = this.environment;
    const { servers } = inquiry;
    const unasked = inquiry.unasked();
    const server = ranking.best(unasked.length > 0 ? unasked : inquiry.retriable(need), clock.now());
    if (server !== undefined) return this.send(need, inquiry, inquiry.plan(server, need), errand);
    // Another errand, which is not caught in this cycle or out of depth, may still find an address.
    if (errand.waitingFor.length > 0 && servers.unresolved.size > 0) return 'blocked';
    const cutShort = servers.addresses.length === 0 && errand.budget.tooDeep;
    if (cutShort)
      return this.stop(need, 'limit-exceeded', 'the names of its servers depend on too many other zones');
    this.stop(need, servers.overflowed ? 'limit-exceeded' : 'lookup-failed', servers.explainShortage());
  }

  private send(need: Need, inquiry: Inquiry, attempt: Attempt, errand: Errand): Promise<void> {
    errand.budget.queries++;
    const scouted = inquiry.scoutedName;
    const scouting = scouted !== undefined && !this.scouts.has(scouted);
    inquiry.inFlight = new Promise((resolve) => {
      this.recorder.send(need, attempt, (exchange) => {
        const { server, response, failure, elapsedMs, sentAt } = exchange;
        if (failure !== NOT_AWAITED) this.environment.ranking.record(server, response && elapsedMs, sentAt);
        inquiry.inFlight = undefined;
        inquiry.learnFrom(readReply(exchange));
        if (scouting) this.scouts.set(scouted, undefined);
        resolve();
      });
    });
    if (scouting) this.scouts.set(scouted, inquiry.inFlight);
    return inquiry.inFlight;
  }

  private stop({ zone, name, type }: Need, reason: Stop['reason'], detail: string): void {
    if (!this.ended) this.recorder.evidence.stops.push({ zone, name, type, reason, detail });
  }

  private serversOf({ apex, referral }: Zone): Servers {
    let servers = this.servers.get(apex);
    if (servers) return servers;
    const { mayQuery, rootServers } = this.environment;
    const cached = referral?.exchange.reused ? this.borrowed.get(apex) : undefined;
    servers = new Servers(mayQuery, cached?.servers);
    if (!cached?.servers) {
      if (referral) servers.addReferral(referral);
      for (const address of referral ? (cached?.addresses ?? []) : rootServers) servers.add(address);
      if (cached) cached.servers = new Servers(mayQuery, servers);
    }
    this.servers.set(apex, servers);
    return servers;
  }

  /**
   * Looks up the names of a zone's servers until one gives a new address, starting the next when one is slow.
   * False means that a nested errand could settle nothing.
   */
  private async findAddresses(zone: Name, servers: Servers, errand: Errand): Promise<boolean> {
    const { clock, queryTimeoutMs } = this.environment;
    const inner = { budget: errand.budget, waitingFor: [...errand.waitingFor, zone] };
    const [known, unresolved] = [servers.addresses.length, servers.unresolved.size];
    const running = new Set<Promise<unknown>>();
    const done = (): boolean => this.ended || servers.addresses.length > known;
    for (const question of servers.unresolved) {
      if (done() || exhaustion(errand)) break;
      const task: Promise<unknown> = this.findAddress(question, servers, inner).then(() =>
        running.delete(task),
      );
      running.add(task);
      await waitAtMost(clock, queryTimeoutMs, Promise.race(running));
    }
    while (!done() && running.size > 0) await Promise.race(running);
    return done() || servers.unresolved.size < unresolved || errand.waitingFor.length === 0;
  }

  private async findAddress(question: AddressQuestion, servers: Servers, errand: Errand): Promise<void> {
    errand.budget.queries++;
    const lookup = await this.run(question.host, question.type, errand);
    if (!lookup && (errand.waitingFor.length > 1 || exhaustion(errand))) return;
    if (!servers.unresolved.delete(question)) return;
    if (lookup?.kind !== 'answer') {
      const why = lookup?.failure.detail ?? 'its own servers cannot be found without it';
      servers.problem ??= `${question.host} has no usable address: ${why}`;
      return;
    }
    for (const rdata of lookup.records.filter((bytes) =>
      isAddressRecord({ type: question.type, rdata: bytes }),
    )) {
      servers.add(rdata);
      servers.learned.addresses.push(rdata);
    }
    const expiries = lookup.hops.map((hop) => hop.exchange.sentAt + hop.ttl * SECOND);
    if (lookup.records.length > 0)
      servers.learned.expiresAt = Math.min(servers.learned.expiresAt, ...expiries);
  }
}

function exhaustion({ budget }: Errand): string | undefined {
  const most = RESOLVER_LIMITS.queriesPerLookup;
  return budget.queries < most ? undefined : `the lookup takes more than ${most} queries`;
}
