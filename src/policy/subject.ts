// What a certificate is asked for: a host, a wildcard or a mailbox.
import { isIP } from 'node:net';
import { toASCII } from 'tr46';
import { attempt, CaagateError, invalidRequest } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { MAX_LABEL_BYTES, type Name } from '../dns/name.js';

export interface Subject {
  kind: 'host' | 'wildcard' | 'mailbox';
  /** In its normal form. */
  name: string;
  /** Where the search for CAA records starts. */
  domain: Name;
}

const MAX_NAME_LENGTH = 253;
/** Longer input cannot be a name, and is not worth normalizing. */
export const MAX_INPUT_LENGTH = 1024;
const IDNA = { transitionalProcessing: false, checkBidi: true, checkJoiners: true };

/** Throws `invalid-request`, with a sentence that says why the name is refused and what to write instead. */
export function parseSubject(input: string): Subject {
  const subject = attempt(() => readSubject(input));
  if (!(subject instanceof CaagateError)) return subject;
  const better = suggestionFor(input);
  throw invalidRequest(`${quoted(input)} ${subject.message}${better ? `; write ${better} instead` : ''}.`);
}

function readSubject(input: string): Subject {
  if (input.length > MAX_INPUT_LENGTH) throw invalidRequest('is too long to be a name');
  if (/^[a-z][a-z0-9+.-]*:\/\/|^mailto:/i.test(input)) throw invalidRequest('is a URL, not a name');
  const at = input.lastIndexOf('@');
  if (at >= 0) {
    const local = input.slice(0, at);
    // RFC 5321 section 4.1.2, with the characters that RFC 6531 adds.
    if (!/^(?:[^\s\p{C}"(),:;<>@[\\\]]+|"[^\p{C}]+")$/u.test(local))
      throw invalidRequest('has no valid local part before its "@"');
    const domain = readDomain(input.slice(at + 1));
    return { kind: 'mailbox', name: `${local}@${domain}`, domain };
  }
  if (!input.startsWith('*.')) {
    const domain = readDomain(input);
    return { kind: 'host', name: domain, domain };
  }
  const domain = readDomain(input.slice(2));
  if (domain.length + 2 > MAX_NAME_LENGTH)
    throw invalidRequest(`is longer than ${MAX_NAME_LENGTH} characters`);
  return { kind: 'wildcard', name: `*.${domain}`, domain };
}

function readDomain(text: string): Name {
  const isPlain = /^[!-~]*$/.test(text) && !/xn--/i.test(text);
  const domain = (isPlain ? text.toLowerCase() : toASCII(text, IDNA))?.replace(/\.$/, '');
  if (domain === undefined) throw invalidRequest('is not a valid internationalized name (UTS 46)');
  const problem = domainProblem(domain);
  if (problem) throw invalidRequest(problem);
  return domain;
}

function domainProblem(domain: string): string | undefined {
  if (domain === '') return 'has no domain name in it';
  const labels = domain.split('.');
  const last = labels.at(-1)!;
  if (/^\d+$/.test(last) || (/[:[]/.test(domain) && isIP(domain.replace(/^\[(?:ipv6:)?|\]$/g, '')) !== 0)) {
    return 'is an IP address or ends in a number, and CAA records apply only to domain names';
  }
  if (last === 'onion')
    return 'is an onion service, which is not in the DNS (RFC 7686), so it has no CAA records to check';
  const stray = /[^a-z0-9.-]/.exec(domain)?.[0];
  if (stray === '*') return 'has a "*" that is not the whole first label, as in *.example.com';
  if (stray === '_') return 'has an underscore, which a name in a certificate may not';
  if (stray)
    return `has ${stray === ' ' ? 'a space' : `the character ${quoted(stray)}`}, which a domain name may not`;
  if (labels.includes('')) return 'has an empty label';
  if (labels.some((label) => label.length > MAX_LABEL_BYTES))
    return `has a label longer than ${MAX_LABEL_BYTES} characters`;
  if (labels.some((label) => label.startsWith('-') || label.endsWith('-')))
    return 'has a label that starts or ends with a hyphen';
  return domain.length > MAX_NAME_LENGTH ? `is longer than ${MAX_NAME_LENGTH} characters` : undefined;
}

/** The valid name that the input most likely meant. It is only ever suggested, never checked in its place. */
function suggestionFor(input: string): string | undefined {
  if (input.length > MAX_INPUT_LENGTH) return undefined;
  const mended = input
    .trim()
    .replace(/^[a-z][a-z0-9+.-]*:\/\/(?:[^/@]*@)?|^mailto:/i, '')
    .replace(/(?::\d+)?(?:[/?#].*)?$/, '')
    .replace(/\.{2,}/g, '.')
    .replace(/^(?:\.|_[\w-]*\.)+/, '')
    .replace(/^\*(?=[^.*])/, '*.')
    .replace(/_(?!.*@)/g, '-');
  const subject = mended === input ? undefined : attempt(() => readSubject(mended));
  return subject && !(subject instanceof CaagateError) && subject.domain.includes('.')
    ? subject.name
    : undefined;
}
