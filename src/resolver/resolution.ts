// The lookups of one check. The validator says which question it lacks, and this asks it, until nothing is lacking.
import { getPublicSuffix } from 'tldts';
import { SECOND, waitAtMost } from '../base/clock.js';
import { type Evidence, NOT_AWAITED, questionKey, type Stop } from '../dns/evidence.js';
import { descent, type Name, parentOf, ROOT } from '../dns/name.js';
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
      if (outcome.needs.some((need) => this.borrowChain(need.name))) continue;
      // The needs are all for one zone. While it has no address, a second search would double at each level.
      const reachable = this.serversOf(outcome.needs[0]!.site).addresses.length > 0;
      const needs = reachable ? outcome.needs : outcome.needs.slice(0, 1);
      const steps = needs.map((need) => this.advance(need, errand));
      if ((await (steps.length === 1 ? steps[0] : Promise.race(steps))) === 'blocked') return undefined;
    }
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
  private async advance(need: Need, errand: Errand): Promise<void | 'blocked'> {
    const servers = this.serversOf(need.site);
    const key = questionKey(need);
    let inquiry = this.inquiries.get(key);
    if (!inquiry) this.inquiries.set(key, (inquiry = new Inquiry(servers)));
    const underWay = inquiry.inFlight ?? this.scouts.get(scoutedName(need) ?? ROOT);
    if (underWay) return await underWay;

    const nested = errand.waitingFor.length > 0;
    const overdrawn = this.recorder.overdrawn ?? exhaustion(errand);
    if (overdrawn) return nested ? 'blocked' : this.stop(need, 'limit-exceeded', overdrawn);
    if (inquiry.followUp) return await this.send(need, inquiry, inquiry.followUp, errand);
    if (inquiry.isExhausted(need)) return this.stop(need, 'lookup-failed', '');

    const { ranking, clock } = this.environment;
    const unasked = inquiry.unasked();
    if (unasked.length === 0 && servers.unresolved.size > 0 && !errand.waitingFor.includes(need.zone)) {
      if (errand.waitingFor.length >= RESOLVER_LIMITS.serverNameDepth) errand.budget.tooDeep = true;
      else if (await this.findAddresses(need.zone, servers, errand)) return;
      // Time has passed, in which another lookup may have moved the question on.
      if (this.ended || inquiry.inFlight || inquiry.unasked().length > 0) return;
      if (servers.addresses.length === 0) return 'blocked';
    }
    const server = ranking.best(unasked.length > 0 ? unasked : inquiry.retriable(need), clock.now());
    if (server !== undefined) return await this.send(need, inquiry, inquiry.plan(server, need), errand);
    // Another errand, which is not caught in this cycle or out of depth, may still find an address.
    if (nested && servers.unresolved.size > 0) return 'blocked';
    const cutShort = servers.addresses.length === 0 && errand.budget.tooDeep;
    if (cutShort)
      return this.stop(need, 'limit-exceeded', 'the names of its servers depend on too many other zones');
    this.stop(need, servers.overflowed ? 'limit-exceeded' : 'lookup-failed', servers.explainShortage());
  }

  private send(need: Need, inquiry: Inquiry, attempt: Attempt, errand: Errand): Promise<void> {
    errand.budget.queries++;
    const scouted = scoutedName(need);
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
    if (!servers) {
      this.servers.set(apex, (servers = new Servers(this.environment.mayQuery)));
      if (referral) servers.addReferral(referral);
      const known = referral
        ? (referral.exchange.reused && this.borrowed.get(apex)?.addresses) || []
        : this.environment.rootServers;
      for (const address of known) servers.add(address);
    }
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

/**
 * A registry gives the same referral for every name under one of its labels. So the first question under a label
 * goes ahead as a scout, and the others wait to see whether they need asking at all.
 */
function scoutedName({ zone, name }: Need): Name | undefined {
  const isRegistry = !zone.includes('.') || getPublicSuffix(zone, { extractHostname: false }) === zone;
  return isRegistry ? descent(zone, name)[0] : undefined;
}
