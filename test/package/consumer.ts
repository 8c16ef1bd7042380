// A program that uses the installed package. It looks nothing up, so it needs no network.
import assert from 'node:assert/strict';
import { type CheckResponse, computeOdi, formatDigestUri, openGate } from 'caagate';

const gate = await openGate({ ca: { identities: ['ca.example'] }, archive: { url: 'archive.db' } });
const response: CheckResponse = await gate.check({ names: ['192.0.2.1'] });
assert.equal(response.results[0]?.reason, 'invalid-name');
// @ts-expect-error The types are real: no other decision exists.
assert.ok(response.decision !== 'maybe');
assert.equal((await gate.replay()).matched, 1);
await gate.close();

assert.match(formatDigestUri(computeOdi({ mime: 'text/plain' }, Buffer.from('Hello World'))), /^DIGEST:MDkW/);
