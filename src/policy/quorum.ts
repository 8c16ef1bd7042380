// Corroboration by remote network perspectives (Baseline Requirements section 3.2.2.9).

export const RIRS = ['AFRINIC', 'APNIC', 'ARIN', 'LACNIC', 'RIPE NCC'] as const;
export type Rir = (typeof RIRS)[number];

export interface Vote {
  rir: Rir;
  /** Undefined while the perspective has not answered. A failure to answer is a dissent. */
  agrees: boolean | undefined;
}

export interface Quorum {
  agreeing: number;
  rirs: number;
}

/** In force since 2026-12-15. */
export const REQUIRED_PERSPECTIVES = 5;

export function baselineQuorum(perspectives: number): Quorum {
  const dissents = perspectives >= 6 ? 2 : perspectives >= 2 ? 1 : 0;
  return { agreeing: perspectives - dissents, rirs: 2 };
}

/** `open` means that the votes still to come will decide. */
export function tally(votes: readonly Vote[], quorum: Quorum): 'met' | 'missed' | 'open' {
  const suffice = (counted: readonly Vote[]): boolean =>
    counted.length >= quorum.agreeing && new Set(counted.map(({ rir }) => rir)).size >= quorum.rirs;
  if (suffice(votes.filter(({ agrees }) => agrees === true))) return 'met';
  return suffice(votes.filter(({ agrees }) => agrees !== false)) ? 'open' : 'missed';
}

/** How a configured set of perspectives falls short of the Baseline Requirements. */
export function perspectiveShortfalls(perspectives: readonly { rir: Rir }[]): string[] {
  const shortfalls: string[] = [];
  if (perspectives.length === 0) return shortfalls;
  if (perspectives.length < REQUIRED_PERSPECTIVES) {
    shortfalls.push(
      `the Baseline Requirements ask for ${REQUIRED_PERSPECTIVES} remote perspectives since 2026-12-15, and the configuration has ${perspectives.length}`,
    );
  }
  if (new Set(perspectives.map(({ rir }) => rir)).size < 2) {
    shortfalls.push('the remote perspectives are all in one RIR, so no permit can be corroborated');
  }
  return shortfalls;
}
