// RFC 5280 section 4.2.1.10.
import type { TbsCertificate } from './certificate.js';
import type { NameConstraints } from './extensions.js';
import { attributeValues, EMAIL_ADDRESS, type GeneralName } from './names.js';

/** Every name of a certificate that constraints apply to. */
export function constrainedNames({ subject, altNames }: TbsCertificate): GeneralName[] {
  return [
    ...(subject.parts.length > 0 ? [{ form: 'directory' as const, name: subject }] : []),
    ...attributeValues(subject, EMAIL_ADDRESS).map((text) => ({ form: 'email' as const, text })),
    ...altNames,
  ];
}

/** A constraint that cannot be evaluated against a name of its form forbids that name. */
export function satisfiesConstraints(name: GeneralName, { permitted, excluded }: NameConstraints): boolean {
  const ofItsForm = (base: GeneralName): boolean => base.form === name.form;
  if (
    excluded.filter(ofItsForm).some((base) => isWithin(name, base) !== false || wildcardReaches(name, base))
  )
    return false;
  const allowed = permitted.filter(ofItsForm);
  return allowed.length === 0 || allowed.some((base) => isWithin(name, base) === true);
}

function isWithin(name: GeneralName, base: GeneralName): boolean | undefined {
  if (name.form === 'directory' && base.form === 'directory') {
    return base.name.parts.every((part, index) => part === name.name.parts[index]);
  }
  if (name.form === 'ip' && base.form === 'ip') {
    const { length } = name.bytes;
    const masked = (byte: number, index: number): boolean =>
      ((byte ^ base.bytes[index]!) & base.bytes[length + index]!) === 0;
    return base.bytes.length === 2 * length && name.bytes.every(masked);
  }
  if (!('text' in name && 'text' in base)) return undefined;
  if (name.form === 'dns') {
    const [host, domain] = [fold(name.text), fold(base.text)];
    return domain === '' || host === domain || host.endsWith(domain.startsWith('.') ? domain : `.${domain}`);
  }
  if (name.form === 'uri') {
    const host = /^[a-z][a-z0-9+.-]*:\/\/(?:[^/?#@]*@)?([a-z0-9.-]*[a-z]\.?)(?::\d*)?(?:[/?#]|$)/i.exec(
      name.text,
    )?.[1];
    return host === undefined ? undefined : isHostWithin(host, base.text);
  }
  const [at, baseAt] = [name.text.lastIndexOf('@'), base.text.lastIndexOf('@')];
  if (at < 0) return undefined;
  const sameLocalPart = baseAt < 0 || name.text.slice(0, at) === base.text.slice(0, baseAt);
  return sameLocalPart && isHostWithin(name.text.slice(at + 1), base.text.slice(baseAt + 1));
}

/** For mailboxes and URIs, a base names one host, or with a leading dot all hosts below it. */
function isHostWithin(host: string, base: string): boolean {
  return base === '' || base.startsWith('.') ? fold(host).endsWith(fold(base)) : fold(host) === fold(base);
}

/** `*.example.com` is not within `a.example.com`, but it would stand for that name. */
function wildcardReaches(name: GeneralName, base: GeneralName): boolean {
  if (name.form !== 'dns' || base.form !== 'dns' || !name.text.startsWith('*.')) return false;
  return fold(base.text).replace(/^[^.]+/, '*') === fold(name.text);
}

function fold(host: string): string {
  return host.toLowerCase().replace(/\.$/, '');
}
