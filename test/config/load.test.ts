import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseConfigText } from '../../src/config/document.js';
import { loadConfig, resolveConfig } from '../../src/config/load.js';
import { configSchema } from '../../src/config/schema.js';
import { configWarnings } from '../../src/config/warnings.js';
import { readText } from '../../src/base/files.js';
import { issueCertificate } from '../../src/demo/certificates.js';
import { formatTrustAnchors } from '../../src/dnssec/anchors.js';
import { credentialOf, odiOf } from '../../src/odi/credential.js';
import { computeOckid } from '../../src/odi/ockid.js';
import { formatDigestUri } from '../../src/odi/odi.js';
import { scratch } from '../support/process.js';

const root = issueCertificate({ subject: 'Root', ca: true });
const issuing = issueCertificate({ subject: 'Issuing', ca: true, issuer: root });
const stranger = issueCertificate({ subject: 'Stranger', ca: true });
const folder = scratch();
const FILES = {
  'root.pem': root.pem,
  'chain.pem': root.pem + issuing.pem,
  'mixed.pem': stranger.pem + root.pem,
  'key.pem': root.keyPem,
  'leaf.pem': issueCertificate({ subject: 'a.example', issuer: issuing }).pem,
  'empty.ds': '; nothing\n',
};
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);

function load(content: string | Buffer) {
  writeFileSync(join(folder, 'caagate.yaml'), content);
  return loadConfig(join(folder, 'caagate.yaml'));
}

test("the defaults are IANA's root, both rule sets and loopback", () => {
  const config = load('# nothing yet\nca:\n');
  expect(config).toMatchObject({
    profile: 'combined',
    lookupFailureException: false,
    server: { listen: { host: '127.0.0.1', port: 8659 } },
  });
  expect(config.resolver.rootServers).toHaveLength(26);
  expect(formatTrustAnchors(config.resolver.anchors).map((line) => line.split(' ')[3])).toEqual([
    '20326',
    '38696',
  ]);
});

const YAML =
  'ca:\n  identities: [CA.Example.]\n  issuers:\n    default: {certificate: chain.pem, policies: [2.50]}\narchive: {url: data/a.db}\n';
test.each([
  ['YAML', Buffer.from(YAML)],
  ['a mark and CRLF', Buffer.from(`\ufeff${YAML.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${YAML}`, 'utf16le')],
  ['Windows-1252', Buffer.from(`# für Müller\n${YAML}`, 'latin1')],
  ['JSON with tabs', JSON.stringify(parseConfigText(YAML), null, '\t')],
])('%s gives the same configuration, with paths relative to the file', (_, content) => {
  const { ca, archive } = load(content);
  expect(ca.identities).toEqual(['ca.example']);
  expect(ca.issuers.default).toMatchObject({
    policies: ['2.50'],
    certificate: { fingerprint: issuing.certificate.fingerprint },
  });
  expect(archive).toMatchObject({
    url: join(folder, 'data/a.db'),
    checkpointKey: join(folder, 'data/checkpoint.key'),
  });
});

test('an OID that YAML would read as a number stays as typed, also as a key', () => {
  expect(load('ca: {keyOdiTypes: [1.30], policyImplies: {2.100: [2.10, 2.0]}}').ca).toMatchObject({
    keyOdiTypes: ['1.30'],
    policyImplies: { '2.100': ['2.10', '2.0'] },
  });
});

test('a slip that has one meaning is forgiven', () => {
  const config = load(
    'profile: RFC8659\nlookupFailureException: "False"\nresolver: {deadlineMs: "6000"}\nct: {waitMs: "0"}\n' +
      'server: {logLevel: WARN, hosts: ["Gate.example:8659"], queue: }\nca: {issuers: {default: }}\n',
  );
  expect(config).toMatchObject({
    profile: 'rfc8659',
    lookupFailureException: false,
    resolver: { deadlineMs: 6000 },
    ct: { waitMs: 0 },
    server: { logLevel: 'warn', hosts: ['gate.example'], queue: 1024 },
    ca: { issuers: { default: { policies: [] } } },
  });
});

const remote = (fields: string) => `perspectives: {remotes: [{id: a, rir: ARIN, ${fields}}]}`;
test.each([
  ['resolver: {deadlinMs: 5}', /unknown key "resolver.deadlinMs" \(did you mean "deadlineMs"\?\)/],
  ['identities: [ca.example]', /unknown key "identities" \(it belongs under "ca"\)/],
  [
    'ca: {issuers: {a: {policy: []}}}',
    /unknown key "ca.issuers.a.policy" \(known here: certificate, policies\)/,
  ],
  ['ca: {identities: ca.example}', /ca.identities must be a list/],
  ['profile: strict', /profile must be one of combined, rfc8659, draft04/],
  ['resolver: {deadlineMs: 6s}', /resolver.deadlineMs must be a number/],
  ['resolver: {allowAddresses: [10.0.0.0/33]}', /resolver.allowAddresses\[0\]: .* such as 192.0.2.0\/24/],
  ['resolver: {trustAnchors: empty.ds}', /resolver.trustAnchors: .*empty.ds: .*cannot be turned off/],
  ['ca: {certificates: [gone.pem]}', /ca.certificates\[0\]: cannot read .*gone.pem: there is no such file/],
  ['ca: {certificates: [key.pem]}', /holds a private key/],
  ['ca: {issuers: {a: {certificate: leaf.pem}}}', /ca.issuers.a.certificate: .*not a CA certificate/],
  ['ca: {keyOdiTypes: [1.3.06]}', /ca.keyOdiTypes\[0\]: it must be an object identifier/],
  ['ca:\n\tidentities: []', /line 2, column 1: indent with spaces/],
  ['profile: draft04\nprofile: combined', /line 2, column 1: this key appears twice/],
  ['server: {listen: 8659}', /server.listen must be text/],
  ['server: {callers: [{id: a, roles: [pipeline]}]}', /server.callers\[0\] needs tokenSha256/],
  ['server:\n  callers:\n', /server.callers must be a list/],
  ['profil:', /unknown key "profil"/],
  ['ca:\n  identities:[ca.example]', /a colon and a space/],
  ['archive:\n  url:\n', /archive.url must be text, but is empty/],
  ['resolver:\n  rootHints:\n', /rootHints must be text, but is empty/],
  ['archive: {url: $DATABASE_URL}', /variables are not expanded/],
  ['archive: {url: !env DATABASE_URL}', /reads as a tag/],
  ['resolver: {deadlineMs: ""}', /deadlineMs must be a number/],
  ['publicSuffixes: {extra: ["*.a.example"]}', /plain domain name/],
  ['archive: {url: "mysql://x"}', /archive.url must be/],
  [remote('url: "http://a.example", tokenFile: t'), /url must start with https/],
  [remote('url: "https://a.example"'), /needs tokenFile/],
  [
    'perspectives: {remotes: [{id: a, rir: ARIN, url: "http://127.0.0.1:1"}, {id: b, rir: ripe, url: "http://127.0.0.1:1/"}]}',
    /same url twice/,
  ],
])('%j is refused with the file, the key and the fix', (content, message) => {
  expect(() => load(content)).toThrow(
    expect.objectContaining({ code: 'invalid-config', message: expect.stringMatching(message) }),
  );
  expect(() => load(content)).toThrow(/caagate\.yaml: /);
});

test.each([
  'archive: {url: "postgres://u:hunter2@db/x" oops}',
  '{"archive": {"url": "postgres://u:hunter2@db/x",, }}',
  'server: {callers: [{id: a, roles: [auditor], tokenSha256: hunter2}]}',
  'archive: {url:postgres://u:hunter2@db/x}',
  'archive: {url: "jdbc:postgresql://u:hunter2@db/x"}',
  'archive: {url: "host=db password=hunter2"}',
  'server: {tls: {certificate: root.pem, key: "-----BEGIN PRIVATE KEY----- hunter2"}}',
  remote(`url: "https://a.example", tokenFile: caagate_${'hunter2'.padEnd(43, 'x')}`),
  remote('url: "https://u:hunter2@a.example"'),
])('no error repeats a secret: %s', (content) => {
  expect(() => load(content)).toThrow(
    expect.objectContaining({ message: expect.not.stringContaining('hunter2') }),
  );
});

test.each([
  ['an OCKID', (each) => computeOckid(credentialOf(each.certificate))],
  ['a DIGEST URI', (each) => formatDigestUri(odiOf(credentialOf(each.certificate)))],
])('%s pins a certificate: only it is taken, and a mismatch stops start-up', (_, pinOf) => {
  const pinned = (each) => `ca: {certificates: [{file: mixed.pem, pin: "${pinOf(each)}"}]}`;
  expect(load(pinned(root)).ca.certificates.map(({ fingerprint }) => fingerprint)).toEqual([
    root.certificate.fingerprint,
  ]);
  expect(() => load(pinned(issuing))).toThrow(
    /ca.certificates\[0\]: mixed.pem: the fingerprint does not match/,
  );
});

test.each([
  [[], []],
  [['ARIN', 'APNIC', 'ARIN', 'ARIN', 'ARIN'], []],
  [['ARIN', 'APNIC', 'ARIN', 'ARIN'], [/ask for 5 remote perspectives since 2026-12-15/]],
  [['ARIN', 'ARIN', 'ARIN', 'ARIN', 'ARIN'], [/all in one RIR/]],
])('remotes in %j give the warnings %s', (rirs, warnings) => {
  const remotes = rirs.map((rir, index) => ({ id: `r${index}`, rir, url: `http://127.0.0.1:${index + 1}` }));
  const config = resolveConfig({ ca: { identities: ['ca.example'] }, perspectives: { remotes } });
  expect(configWarnings(config, Date.now())).toEqual(warnings.map((each) => expect.stringMatching(each)));
});

test.each(readdirSync('config').filter((name) => name.endsWith('.yaml')))(
  'the sample %s has only valid keys and values',
  (name) => {
    expect(configSchema.safeParse(parseConfigText(readText(join('config', name)))).error).toBeUndefined();
  },
);
