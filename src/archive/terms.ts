// The search index's spelling of names and keys. A domain is reversed, so that its subdomains form one range.
import { sha256 } from '../base/bytes.js';
import type { Entry } from './entry.js';

const DOMAIN = /^[\w-]+(?:\.[\w-]+)*$/;
const MAX_DOMAIN_LENGTH = 253;

/** Every term under which an entry is found. Verification derives these again, so they are part of the format. */
export function termsOf({ names, keys }: Pick<Entry, 'names' | 'keys'>): string[] {
  const terms = new Set(keys.map(keyTerm));
  for (const name of names) {
    const { exact, domain } = nameTerms(name);
    terms.add(exact).add(domain ?? exact);
  }
  return [...terms];
}

/** The term of the name itself and, unless it is invalid, that of its domain. For a host the two are the same. */
export function nameTerms(name: string): { exact: string; domain?: string } {
  const start = name.lastIndexOf('@') + 1 || (name.startsWith('*.') ? 2 : 0);
  const host = name.slice(start);
  if (host.length > MAX_DOMAIN_LENGTH || !DOMAIN.test(host)) return { exact: `?${indexable(name)}` };
  const domain = `${host.toLowerCase().split('.').reverse().join('.')}.`;
  return { exact: start === 0 ? domain : `${domain}@${indexable(name.slice(0, start))}`, domain };
}

export function keyTerm(key: string): string {
  return `=${indexable(key)}`;
}

/** The least term above those of all names under the domain, since "/" follows "." in ASCII. */
export function termAfter(domain: string): string {
  return `${domain.slice(0, -1)}/`;
}

/** PostgreSQL refuses NUL and long index keys, so odd text goes in as its hash. */
function indexable(text: string): string {
  return /^[!-~]{0,100}$/.test(text) ? text : ` ${sha256(text).toString('hex')}`;
}
