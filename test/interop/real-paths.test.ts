import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { leafOf } from '../../src/pki/chain.js';
import { readCertificates } from '../../src/pki/material.js';
import { CertificatePool, findPathTo } from '../../src/pki/path.js';
import { computeOdi, formatOdi } from '../../src/odi/odi.js';
import { rely } from '../policy/helpers.js';

if (!process.env.CAAGATE_VECTORS) throw new Error('set CAAGATE_VECTORS to the folder of public test data');
const folder = join(process.env.CAAGATE_VECTORS, 'real-chains');
const sites = readdirSync(folder)
  .filter((file) => file.endsWith('.limbo.json'))
  .map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')));
const read = (pems: string[]) => readCertificates(pems.join('\n'));

test('the chains are there', () => {
  expect(sites.length).toBeGreaterThanOrEqual(7);
});

test.each(sites)('$id has a path in its time, and satisfies a relying party', (site) => {
  const roots = read(site.trusted_certs);
  const chain = read([...site.untrusted_intermediates, site.peer_certificate]);
  const leaf = leafOf(chain);
  const at = Date.parse(site.validation_time);
  const search = {
    pool: new CertificatePool([...chain, ...roots]),
    at,
    anchors: { certificates: roots, keys: [] },
  };
  const path = findPathTo(leaf, search);
  expect(path?.anchor).toBe(roots[0]);
  expect(findPathTo(leaf, { ...search, at: leaf.notAfter + 1000 })).toBeUndefined();

  const name = site.expected_peer_name.value;
  const wrap = (certificates: typeof chain) => certificates.map((certificate) => ({ certificate }));
  const reliance = { name, at, chain: wrap([leaf, ...chain]), roots: wrap(roots) };
  const odi = formatOdi(computeOdi({ oid: '2.5.4.37' }, roots[0].der));
  const entries = [`2 path ${odi}`, '2 policy 2.23.140.1', '2 policy 2.23.140.2'];
  expect(entries.map((entry) => rely({ [name]: entry }, reliance).outcome)).toEqual([
    'consistent',
    'consistent',
    'inconsistent',
  ]);
});
