import { isIP } from 'node:net';
import type { TbsCertificate } from './certificate.js';
import { attributeValues, COMMON_NAME, EMAIL_ADDRESS } from './names.js';

export interface SubjectName {
  form: 'dns' | 'email';
  text: string;
}

/** Every DNS name and mailbox that a certificate or request claims, in its alternative names or its subject. */
export function subjectNames({
  subject,
  altNames,
}: Pick<TbsCertificate, 'subject' | 'altNames'>): SubjectName[] {
  const commonNames = attributeValues(subject, COMMON_NAME);
  const mailboxes = [
    ...attributeValues(subject, EMAIL_ADDRESS),
    ...commonNames.filter((name) => /^\S+@\S+$/.test(name)),
  ];
  const names: SubjectName[] = [
    ...altNames.flatMap((name) =>
      name.form === 'dns' || name.form === 'email' ? { form: name.form, text: name.text } : [],
    ),
    ...commonNames
      .filter((text) => looksLikeHostName(text) || mayHideHostName(text))
      .map((text) => ({ form: 'dns' as const, text })),
    ...mailboxes.map((text) => ({ form: 'email' as const, text })),
  ];
  const keyOf = ({ form, text }: SubjectName): string =>
    `${form} ${form === 'dns' ? text.toLowerCase() : text}`;
  return [...new Map(names.map((name) => [keyOf(name), name])).values()];
}

/**
 * Some clients stop at a NUL, trim spaces, or decode a UniversalString, which stands here as "#1c" and its bytes.
 * Such a name is passed on as it is, and so is refused as invalid.
 */
function mayHideHostName(text: string): boolean {
  return looksLikeHostName(text.split('\0')[0]!.trim()) || /^#1c[0-9a-f]{10,}$/.test(text);
}

/** A common name is free text. One that a client could take for a host name must be checked like one. */
export function looksLikeHostName(text: string): boolean {
  return /^(?:[\p{L}\p{M}\p{N}_*?-]+\.)+[\p{L}\p{M}\p{N}-]+\.?$/u.test(text) && isIP(text) === 0;
}
