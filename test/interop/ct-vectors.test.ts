import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { precertificateEntry, submittedEntry } from '../../src/ct/entry.js';
import { parseLogList } from '../../src/ct/log-list.js';
import { defineLog } from '../../src/ct/log.js';
import { readLoggable } from '../../src/ct/loggable.js';
import { logsToAdd } from '../../src/ct/policy.js';
import { readScts } from '../../src/ct/sct-file.js';
import { logsFor } from '../../src/ct/submit.js';
import { leafIndexIn } from '../../src/ct/tiles.js';
import { verifyScts } from '../../src/ct/verify.js';
import { readMaterial } from '../../src/pki/material.js';

if (!process.env.CAAGATE_VECTORS) throw new Error('set CAAGATE_VECTORS to the folder of public test data');
const vectors = process.env.CAAGATE_VECTORS;
const read = (...path: string[]) => readFileSync(join(vectors, ...path));

describe("the test log's certificates", () => {
  const [key] = readMaterial(read('ct-test', 'ct-server-key-public.pem')).keys;
  const logs = [defineLog({ key, url: 'https://log.example/', operator: 'Test' })];
  const authorities = ['ca-cert', 'ca-pre-cert', 'intermediate-cert', 'intermediate-pre-cert'];
  const chain = (name: string) =>
    readLoggable([...authorities, name].map((each) => read('ct-test', `${each}.pem`)));
  const faults = (name: string, proof?: string) =>
    verifyScts(chain(name), {
      logs,
      now: Date.now(),
      detached: proof ? readScts(read('ct-test', proof)) : undefined,
    }).verdicts.map(({ fault }) => fault);
  const proofs = readdirSync(join(vectors, 'ct-test')).filter((file) => file.endsWith('.proof'));

  test('the SCTs are there', () => expect(proofs.length).toBeGreaterThanOrEqual(6));

  test.each(proofs)('%s holds for its own certificate, and no other', (proof) => {
    for (const other of proofs)
      expect(faults(other.replace('.proof', ''), proof)).toEqual([
        other === proof ? undefined : 'bad-signature',
      ]);
  });

  test.each(['', '-with-intermediate', '-with-preca', '-with-intermediate-preca'])(
    'test-embedded%s',
    (way) => {
      const [final, precertificate] = [`test-embedded${way}-cert`, `test-embedded${way}-pre-cert`];
      expect(faults(final)).toEqual([undefined]);
      expect(precertificateEntry(chain(final), 'rfc6962')).toEqual(
        submittedEntry(chain(precertificate), 'rfc6962'),
      );
    },
  );

  test('the invalid one fails', () =>
    expect(faults('test-invalid-embedded-cert')).toEqual(['bad-signature']));
});

describe('public sites', () => {
  const logs = parseLogList(read('real-chains', 'log_list.json'));
  const sites = readdirSync(join(vectors, 'real-chains'))
    .filter((file) => file.endsWith('.limbo.json'))
    .map((file) => JSON.parse(read('real-chains', file).toString()))
    .map((site) => {
      const loggable = readLoggable([
        ...site.trusted_certs,
        site.peer_certificate,
        ...site.untrusted_intermediates,
      ]);
      return {
        id: site.id,
        loggable,
        ...verifyScts(loggable, { logs, now: Date.parse(site.validation_time) + 86_400_000 }),
      };
    });

  test.each(sites)('every SCT of $id holds', ({ verdicts }) => {
    expect(verdicts.length).toBeGreaterThanOrEqual(2);
    expect(verdicts.filter(({ fault }) => fault)).toEqual([]);
  });

  test("tiled logs' SCTs have a leaf index", () => {
    const tiled = sites.flatMap(({ verdicts }) => verdicts.filter(({ log }) => log?.monitoringUrl));
    expect(tiled.length).toBeGreaterThan(0);
    for (const { sct } of tiled) expect(leafIndexIn(sct.extensions)).toBeGreaterThan(0n);
  });

  test.each(sites)('the logs chosen for $id include those that its CA used', ({ loggable, verdicts }) => {
    const candidates = logsFor({ logs }, loggable);
    const used = verdicts.map(({ log }) => log!).filter(({ state }) => state === 'usable');
    expect(candidates).toEqual(expect.arrayContaining(used));
    expect(candidates.length).toBeLessThan(logs.length / 2);
    expect(
      new Set(logsToAdd({ scts: 2, operators: 2 }, [], candidates).map(({ operator }) => operator)).size,
    ).toBe(2);
  });
});
