import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { credentialOf, odiOf } from '../../src/odi/credential.js';
import { computeOckid, formatOckid, ockidFromHash, parseOckid } from '../../src/odi/ockid.js';
import { formatDigestUri } from '../../src/odi/odi.js';
import { matchPin, parsePin } from '../../src/odi/pin.js';
import { authority, server, withBrokenSignature } from '../pki/helpers.js';

const EXAMPLE = 'EE-3TEH-48XG-ELDB-H4NZ';
const issued = authority('Root');
const root = credentialOf(issued.certificate);
const leaf = credentialOf(server(issued).certificate);
const key = { certificate: undefined, spki: root.spki };
const sha1 = (bytes: Buffer) => createHash('sha1').update(bytes).digest();

test("the draft's example", () => {
  expect(ockidFromHash('EE', Buffer.from('cc487d7aa6228613e997d760a10a9e920fb06f49', 'hex'))).toBe(EXAMPLE);
});

test.each(['ee-3teh-48xg-eldb-h4nz', 'EE3TEH48XGELDBH4NZ', ' EE 3TEH–48XG ELDB H4NZ\n'])(
  '%j is read',
  (text) => {
    expect(formatOckid(parseOckid(text))).toBe(EXAMPLE);
  },
);

test.each([
  ['XX-3TEH-48XG-ELDB-H4NZ', 'must start with'],
  [`${EXAMPLE}-AAAA`, '20 characters'],
  ['EE-3TEH-48XG-ELDB-H4N0', 'never I, O, 0 or 1'],
  ['EE-3TEH-48XG-ELDB-H4Nſ', 'only letters and digits'],
])('%s is refused', (text, message) => {
  expect(() => parseOckid(text)).toThrow(message);
});

test('three profiles cover the whole certificate, and BK the key', () => {
  expect(computeOckid(root)).toBe(ockidFromHash('CA', sha1(root.certificate!.der)));
  expect(computeOckid(leaf)).toBe(ockidFromHash('EE', sha1(leaf.certificate!.der)));
  expect(computeOckid(leaf, 'AA')).toBe(ockidFromHash('AA', sha1(leaf.certificate!.der)));
  expect(computeOckid(root, 'BK')).toBe(ockidFromHash('BK', sha1(root.spki)));
  expect(computeOckid(key)).toBe(computeOckid(root, 'BK'));
});

test.each([
  ['EE', root, 'forbids the CA bit'],
  ['AA', root, 'forbids the CA bit'],
  ['CA', leaf, 'needs the CA bit'],
  ['CA', key, 'bare key'],
])('the right hash under the wrong type %s is refused', (type, credential, message) => {
  expect(() => matchPin(parsePin(type + computeOckid(credential).slice(2)), [credential])).toThrow(message);
});

describe.each([
  ['an OCKID', (credential: typeof root) => parsePin(computeOckid(credential))],
  ['a DIGEST URI', (credential: typeof root) => parsePin(formatDigestUri(odiOf(credential)))],
])('%s', (_, pinOf) => {
  test('picks its certificate out of a bundle', () => {
    expect(matchPin(pinOf(leaf), [root, leaf])).toBe(leaf);
    expect(matchPin(pinOf(root), [leaf, root])).toBe(root);
  });

  test('refuses another certificate', () => {
    expect(() => matchPin(pinOf(root), [credentialOf(authority('Root').certificate)])).toThrow(
      'does not match',
    );
    expect(() => matchPin(pinOf(root), [leaf, key])).toThrow('none of the 2');
  });

  test('refuses a broken signature', () => {
    const broken = credentialOf(withBrokenSignature(root.certificate!));
    expect(() => matchPin(pinOf(broken), [broken])).toThrow(
      "matches, but the certificate's signature does not",
    );
  });

  test('needs the issuer of a certificate that is not self-signed', () => {
    expect(() => matchPin(pinOf(leaf), [leaf])).toThrow('without its issuer (CN=Root)');
    expect(matchPin(pinOf(leaf), [leaf], [root.certificate!])).toBe(leaf);
  });
});
