// How many SCTs are enough, and which logs to ask for them.
import { DAY, SECOND } from '../base/clock.js';
import type { TbsCertificate } from '../pki/certificate.js';

export interface CtPolicy {
  /** For a certificate that is valid for at most `shortDays`. */
  scts: number;
  longScts: number;
  shortDays: number;
  operators: number;
}

export interface Quota {
  scts: number;
  operators: number;
}

interface Operated {
  operator: string;
}

export function quotaFor(policy: CtPolicy, validity: Pick<TbsCertificate, 'notBefore' | 'notAfter'>): Quota {
  // RFC 5280 section 4.1.2.5: both ends belong to the validity period.
  const lifetime = validity.notAfter - validity.notBefore + SECOND;
  const scts = lifetime <= policy.shortDays * DAY ? policy.scts : policy.longScts;
  return { scts, operators: Math.min(policy.operators, scts) };
}

/** Each item stands for a different log. */
export function meetsQuota(quota: Quota, logs: readonly Operated[]): boolean {
  return logs.length >= quota.scts && operatorsOf(logs).size >= quota.operators;
}

/** The fewest candidates that meet the quota along with the logs counted on, or come nearest. Earlier ones win. */
export function logsToAdd<T extends Operated>(
  quota: Quota,
  countedOn: readonly Operated[],
  candidates: readonly T[],
): T[] {
  const added: T[] = [];
  for (;;) {
    const all = [...countedOn, ...added];
    if (meetsQuota(quota, all)) return added;
    const operators = operatorsOf(all);
    const rest = candidates.filter((log) => !added.includes(log));
    const next =
      rest.find((log) => !operators.has(log.operator)) ?? (all.length < quota.scts ? rest[0] : undefined);
    if (!next) return added;
    added.push(next);
  }
}

function operatorsOf(logs: readonly Operated[]): Set<string> {
  return new Set(logs.map(({ operator }) => operator));
}
