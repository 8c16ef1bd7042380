import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { credentialOf } from '../../src/odi/credential.js';
import { computeOckid } from '../../src/odi/ockid.js';
import { server } from '../pki/helpers.js';
import { caagate } from '../support/process.js';
import { issuing, POLICY, root, startWorld, type World } from '../support/world.js';

const PATH = '/v1/verifications';
const name = 'policy.signed.com';
const leaf = server(issuing, { policies: [POLICY], dnsNames: [name] });
let daemon: Awaited<ReturnType<World['serve']>>;

beforeAll(async () => {
  daemon = await (await startWorld()).serve();
});

test('a running daemon sees trust come and go', async () => {
  const ockid = computeOckid(credentialOf(root.certificate));
  const trust = (...args: string[]) => caagate(['trust', ...args, ockid, '--config', daemon.path]);
  const outcomeOf = async (chain: unknown) => (await daemon.post(PATH, { chain, name })).json.outcome;
  writeFileSync(join(daemon.folder, 'received.pem'), root.pem);

  expect(await outcomeOf(leaf.pem)).toBe('inconsistent');
  await trust('add', join(daemon.folder, 'received.pem'));
  expect(await outcomeOf(leaf.pem + issuing.pem)).toBe('consistent');
  expect(await outcomeOf([issuing.pem, leaf.certificate.der.toString('base64')])).toBe('consistent');
  await trust('remove');
  expect(await outcomeOf(leaf.pem)).toBe('inconsistent');
});

test.each([
  ['no name', { chain: leaf.pem }, 'name is missing'],
  ['an invalid name', { chain: leaf.pem, name: '192.0.2.1' }, 'IP address'],
  ['an unknown field', { chain: leaf.pem, name, profile: 'draft04' }, 'unknown key'],
  ['a chain of the wrong type', { chain: 5, name }, 'PEM text, or a list'],
  ['an empty chain', { chain: [], name }, 'chain'],
  ['a damaged member', { chain: [leaf.pem, 'x'], name }, 'chain[1]'],
  ['too many members', { chain: Array(33).fill(leaf.pem), name }, 'at most 32'],
  ['two leaves', { chain: leaf.pem + server(issuing).pem, name }, 'not clear which'],
  ['a private key', { chain: leaf.pem + leaf.keyPem, name }, 'private key'],
])('%s is a 400', async (_, body, detail) => {
  const { status, json, text } = await daemon.post(PATH, body);
  expect([status, json.detail]).toEqual([400, expect.stringContaining(detail)]);
  expect(text + daemon.log()).not.toContain(leaf.keyPem.split('\n')[2]);
});
