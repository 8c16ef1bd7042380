import { describe, expect, test } from 'vitest';
import { objectionToStandingIn, LEAVES_NOT_LOGGED } from '../../src/ct/bis/intermediate.js';
import { precertificateTbs, redactionExtension } from '../../src/ct/bis/redaction.js';
import { LogClient } from '../../src/ct/client.js';
import { merkleLeaf, signedData, submittedEntry } from '../../src/ct/entry.js';
import { type Loggable, readLoggable } from '../../src/ct/loggable.js';
import { encodeSctList, type Sct } from '../../src/ct/sct.js';
import { logsFor } from '../../src/ct/submit.js';
import { verifyScts } from '../../src/ct/verify.js';
import { type CertificateOptions, issueCertificate } from '../../src/demo/certificates.js';
import { signCmsPrecertificate } from '../../src/demo/ct-log-certificates.js';
import { parseTbsCertificate } from '../../src/pki/certificate.js';
import { context, encodeDer, sequence } from '../../src/pki/der.js';
import { ExtensionId } from '../../src/pki/extensions.js';
import { encodeOid } from '../../src/pki/oid.js';
import { connection, CONTENT_TYPE, issuer, loggable, plan, root, startLog } from './helpers.js';

const bis = await startLog({ dialect: 'bis-07', roots: [root.certificate] });
const classic = await startLog();
const readCms = (der: Buffer, precertificateContentType = CONTENT_TYPE) =>
  readLoggable([root.pem, der, issuer.pem], { precertificateContentType });
const cmsOf = (tbs: Buffer) => signCmsPrecertificate(tbs, issuer, CONTENT_TYPE);
const verdictsOn = (subject: Loggable, ...scts: Sct[]) =>
  verifyScts(subject, { logs: [bis.log], now: Date.now(), detached: { scts, unknownVersions: [] } }).verdicts;

function redacted(dnsNames: string[], counts: number[], options: Partial<CertificateOptions> = {}) {
  return plan({ subject: dnsNames[0], dnsNames, extensions: [redactionExtension(counts)], ...options });
}

test('the signed data and the leaf have the layout of sections 3.3 and 3.5', () => {
  const { tbs } = plan().certificate().certificate;
  const entry = submittedEntry(readCms(cmsOf(tbs)), 'bis-07');
  const stamp = { dialect: 'bis-07' as const, timestamp: 0x0102n, extensions: Buffer.of(0xee) };
  const rest =
    `0000000000000102 0003 ${tbs.length.toString(16).padStart(6, '0')} ${tbs.toString('hex')} 0001ee`.replaceAll(
      ' ',
      '',
    );
  expect([signedData(stamp, entry).toString('hex'), merkleLeaf(stamp, entry).toString('hex')]).toEqual([
    `0100${rest}`,
    `01${rest}`,
  ]);
});

describe('redaction', () => {
  test.each([
    [['top.secret.example.com'], [2], ['?.?.example.com']],
    [['*.top.secret.example.com'], [3], ['*.?.?.example.com']],
    [
      ['a.example.com', 'example.com', 'b.example.com', 'c.d.example.com'],
      [1, 0, 1],
      ['?.example.com', 'example.com', '?.example.com', '?.d.example.com'],
    ],
  ])('%j with %j', (names, counts, expected) => {
    const fields = parseTbsCertificate(
      precertificateTbs(redacted(names, counts, { mailboxes: ['a@example.com'] }).certificate().certificate),
    );
    expect(fields.altNames.map((name: any) => name.text)).toEqual([...expected, 'a@example.com']);
    expect(fields.subject.attributes[0].value).toBe(expected[0]);
  });

  test.each([
    ['more counts than names', [1, 1], {}, 'no more than there are'],
    ['no count', [], {}, 'at least one count'],
    ['more labels than there are', [4], {}, 'fewer than 4 labels'],
    ['a subject that is not the first name', [1], { subject: 'b.example.com' }, 'must be the first DNS name'],
    [
      'a critical extension',
      [1],
      { extensions: [{ ...redactionExtension([1]), critical: true }] },
      'must not be critical',
    ],
  ])('%s is refused', (_, counts, options, message) => {
    expect(() =>
      precertificateTbs(redacted(['a.example.com'], counts, options).certificate().certificate),
    ).toThrow(message);
  });

  test('the log never sees the label, and its SCT holds in the final certificate', async () => {
    const planned = redacted(['secret.example.com'], [1]);
    const der = cmsOf(precertificateTbs(planned.certificate().certificate));
    expect(der.includes('secret')).toBe(false);
    const { sct } = await new LogClient(bis.log, connection).submit(readCms(der));
    const list = encodeSctList([sct]);
    expect(verdictsOn(loggable(planned.certificate(list)))).toMatchObject([
      { fault: undefined, sct: { dialect: 'bis-07' } },
    ]);
    expect(verdictsOn(loggable(redacted(['secret.example.org'], [1]).certificate(list)))).toMatchObject([
      { fault: 'bad-signature' },
    ]);
  });
});

describe('CMS precertificates', () => {
  const { tbs } = plan().certificate().certificate;
  const der = cmsOf(tbs);
  const replaced = (from: Buffer, to: Buffer) =>
    Buffer.from(
      der.toString('latin1').replace(from.toString('latin1'), () => to.toString('latin1')),
      'latin1',
    );

  test('each form goes only to logs of its dialect, and a certificate to both', () => {
    const takers = (subject: Loggable) =>
      logsFor({ logs: [bis.log, classic.log] }, subject).map(({ dialect }) => dialect);
    expect(
      [readCms(der), loggable(plan().precertificate()), loggable(plan().certificate())].map(takers),
    ).toEqual([['bis-07'], ['rfc6962'], ['bis-07', 'rfc6962']]);
  });

  test.each([
    ['as it was signed', der, CONTENT_TYPE, 2],
    ['signed by another CA', signCmsPrecertificate(tbs, root, CONTENT_TYPE), CONTENT_TYPE, 0],
    ['with other content', replaced(Buffer.from('www.example'), Buffer.from('wxw.example')), CONTENT_TYPE, 0],
    [
      'with another content type than was signed',
      replaced(encodeOid(CONTENT_TYPE), encodeOid('1.3.6.1.4.1.32473.3')),
      '1.3.6.1.4.1.32473.3',
      0,
    ],
  ])('the issuers of one %s', (_, bytes, type, count) =>
    expect(readCms(bytes, type).issuers).toHaveLength(count),
  );

  test.each([
    ['another content type', signCmsPrecertificate(tbs, issuer, '1.2.3'), 'ct.precertificateContentType is'],
    ['bytes after its end', Buffer.concat([der, Buffer.of(0)]), 'after its end'],
    [
      'a readable label left of a redacted one',
      cmsOf(plan({ dnsNames: ['top.?.example.com'] }).certificate().certificate.tbs),
      'not from its first label',
    ],
    [
      'the counts of redacted labels',
      cmsOf(redacted(['a.example.com'], [1]).certificate().certificate.tbs),
      'belong in the final',
    ],
  ])('one with %s is refused', (_, bytes, message) => expect(() => readCms(bytes)).toThrow(message));
});

describe('name-constrained intermediates', () => {
  const [v4, v6] = [Buffer.alloc(8), Buffer.alloc(32)];
  function intermediate({
    domains = ['example.com'],
    ranges = [v4, v6],
    marks = [LEAVES_NOT_LOGGED],
    ca = true,
  } = {}) {
    const half = (number: number, tag: number, bases: Buffer[]) =>
      encodeDer(context(number), ...bases.map((base) => sequence(encodeDer(tag, base))));
    const value = sequence(
      half(
        0,
        0x82,
        domains.map((each) => Buffer.from(each)),
      ),
      half(1, 0x87, ranges),
    );
    return plan({
      subject: 'Constrained CA',
      dnsNames: [],
      ca,
      extensions: [{ id: ExtensionId.NAME_CONSTRAINTS, value }, ...marks],
    });
  }

  test.each([
    ['no mark', { marks: [] }, 'lacks'],
    ['a critical mark', { marks: [{ ...LEAVES_NOT_LOGGED, critical: true }] }, 'lacks'],
    ['no permitted name', { domains: [] }, 'confine'],
    ['every name permitted', { domains: [''] }, 'confine'],
    ['IPv6 left open', { ranges: [v4] }, 'exclude all'],
    ['half of IPv4 left open', { ranges: [Buffer.of(0, 0, 0, 0, 128, 0, 0, 0), v6] }, 'exclude all'],
    ['no CA bit', { ca: false }, 'not a CA'],
  ])('one with %s may not stand in', (_, options, words) => {
    expect(objectionToStandingIn(intermediate(options).certificate().certificate)).toContain(words);
  });

  test('its SCTs count for the leaves within its constraints, and for no other', () => {
    const planned = intermediate();
    const embedded = bis.tree.add(
      submittedEntry(readCms(cmsOf(planned.certificate().certificate.tbs)), 'bis-07'),
    );
    const authority = planned.certificate(encodeSctList([embedded]));
    const detached = bis.tree.add(submittedEntry(loggable(authority), 'bis-07'));
    const below = (name: string) =>
      loggable(issueCertificate({ subject: name, dnsNames: [name], issuer: authority }), authority);
    const counts = { fault: undefined, intermediate: 'CN=Constrained CA' };
    expect(verdictsOn(below('a.example.com'), detached)).toMatchObject([counts, counts]);
    expect(verdictsOn(below('a.example.org'), detached)).toMatchObject([{ fault: 'bad-signature' }]);
  });
});
