// The evidence that the lookup-failure exception asks for (Baseline Requirements section 3.2.2.8).
import { type Evidence, NOT_AWAITED, NOT_SENT, type Question, questionKey } from '../dns/evidence.js';
import type { Zone } from './outcome.js';
import { readReply } from './reply.js';

export function isProvenInsecure(zone: Zone): boolean {
  return !zone.secure && zone.basis !== 'no-anchor';
}

/** The question failed at least twice, while some other server answered: so the fault is not in our network. */
export function failedAtTheirEnd(question: Question, { exchanges }: Evidence): boolean {
  const key = questionKey(question);
  const attempts = exchanges.filter((exchange) => questionKey(exchange) === key);
  const failures = attempts.filter((exchange) => {
    const reply = readReply(exchange);
    const ours = exchange.failure === NOT_AWAITED || exchange.failure?.startsWith(NOT_SENT);
    return reply.kind === 'unusable' && reply.remedy === undefined && !ours;
  });
  const asked = new Set(attempts.map((exchange) => exchange.server));
  return (
    failures.length >= 2 &&
    exchanges.some(
      (other) => !other.reused && !asked.has(other.server) && readReply(other).kind !== 'unusable',
    )
  );
}
