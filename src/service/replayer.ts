import type { StoredEntry } from '../archive/entry.js';
import type { TrustAnchors } from '../dnssec/anchors.js';

export interface ReplayEnvironment {
  /** Pinned by the auditor, in place of the archived ones. */
  anchors?: TrustAnchors;
  /** Finds an entry that this one `needs`. */
  entry(id: string): Promise<StoredEntry | undefined>;
}

export interface Replayed {
  /** Both verdicts in a few words, such as "permit (authorized)". */
  archived: string;
  derived: string;
  /** Empty when the verdict matches. */
  differences: string[];
  /** For a verdict from DNS: whether DNSSEC proves it, or it is merely recorded. */
  proven?: boolean;
  /** For a verdict from DNS: the archived trust anchors, as DS lines. */
  trustAnchors?: readonly string[];
}

/** Derives an entry's verdict again, and opens no socket. Throws `malformed` for an entry that it cannot read. */
export type Replayer = (entry: StoredEntry, environment: ReplayEnvironment) => Replayed | Promise<Replayed>;

/** Names each of the fields in which two results differ. A `detail` is never among them: its wording may improve. */
export function differencesIn<T extends object>(
  label: string,
  archived: T,
  derived: T,
  fields: readonly (keyof T & string)[],
): string[] {
  return fields.flatMap((field) => {
    const [was, is] = [JSON.stringify(archived[field]), JSON.stringify(derived[field])];
    return was === is ? [] : `${label}: ${field} is archived as ${was}, but derives as ${is}`;
  });
}
