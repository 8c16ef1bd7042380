import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { planCertificate } from '../../src/demo/ct-log-certificates.js';
import { check } from '../../src/service/check.js';
import type { ServiceContext } from '../../src/service/context.js';
import { getIssuance, recordIssuance } from '../../src/service/issuance.js';
import { startOutboxWorker } from '../../src/service/outbox-worker.js';
import { section, stall, startLogs } from '../ct/helpers.js';
import { startDaemon } from '../support/process.js';
import { client, issuing, startWorld } from '../support/world.js';

const world = await startWorld();
const names = ['yes.signed.com'];
const precertificate = () =>
  planCertificate({ subject: '', dnsNames: names, issuer: issuing }).precertificate().pem;
const eventually = (assertion: () => unknown) => vi.waitFor(assertion, { timeout: 40_000, interval: 20 });
const requestIn = async (context: ServiceContext) => ({
  checkIds: [(await check(context, { names })).response.id],
  chain: precertificate(),
});

test('two workers share a backlog, and each log gets each certificate once', async () => {
  const logs = await startLogs('AB');
  const ct = section(logs, { waitMs: 0, leaseMs: 60_000 });
  const first = await world.open({ ct });
  const second = await world.open({ ct, archive: { url: first.archive } });
  const { checkIds } = await requestIn(first.context);
  const results = await Promise.all(
    Array.from({ length: 70 }, () => recordIssuance(first.context, { checkIds, chain: precertificate() })),
  );
  expect(new Set(results.map((result) => result.ct.status))).toEqual(new Set(['pending']));
  const onError = vi.fn();
  const workers = [first, second].map(({ context }) => startOutboxWorker(context, { onError }));
  await eventually(async () => expect(await first.context.archive!.outbox.depth()).toBe(0));
  await Promise.all(workers.map((worker) => worker.stop()));
  expect(await first.context.archive!.count({ kinds: ['sct'] })).toBe(140);
  expect([...logs.map(({ requests }) => requests.length), onError.mock.calls]).toEqual([70, 70, []]);
});

test('a worker renews its lease while a log stalls, and frees the job when it stops', async () => {
  const logs = await startLogs('AB');
  logs[1].intercept = stall;
  const { context } = await world.open({ ct: section(logs, { waitMs: 0, leaseMs: 300 }) });
  const { outbox } = context.archive!;
  const { id } = await recordIssuance(context, await requestIn(context));
  const worker = startOutboxWorker(context, { onError: vi.fn() });
  await eventually(() => expect(logs[1].requests).not.toEqual([]));
  const leased = (await outbox.get(id))!.dueAt!;
  await eventually(async () => expect((await outbox.get(id))!.dueAt).toBeGreaterThan(leased));
  await worker.stop();
  expect(await outbox.claim({ now: Date.now(), leaseMs: 1, limit: 1 })).toMatchObject([
    { id, state: { setbacks: [] } },
  ]);
});

test.each([false, true])(
  'an SCT whose write failed (but persisted: %s) ends up archived once',
  async (persisted) => {
    const { context } = await world.open({ ct: section(await startLogs('AB'), { waitMs: 0, leaseMs: 100 }) });
    const archive = context.archive!;
    const { id } = await recordIssuance(context, await requestIn(context));
    const append = archive.append.bind(archive);
    vi.spyOn(archive, 'append').mockImplementationOnce(async (entry) => {
      if (persisted) await append(entry);
      throw new Error('the disk is away');
    });
    const onError = vi.fn();
    const worker = startOutboxWorker(context, { onError });
    await eventually(async () => expect((await getIssuance(archive, id)).ct.status).toBe('complete'));
    await worker.stop();
    expect([await archive.count({ kinds: ['sct'] }), onError.mock.calls.length]).toEqual([2, 1]);
  },
);

test('a failed submission goes on when it is sent again with a new log configured', async () => {
  const logs = await startLogs('ABC');
  logs[1].intercept = () => ({ status: 400, body: 'unknown root' });
  const before = await world.open({ ct: section(logs.slice(0, 2)) });
  const request = await requestIn(before.context);
  const failure = {
    status: 'failed',
    failures: [{ attempts: 1, retryAt: null, error: 'it answered 400 "unknown root"' }],
  };
  expect((await recordIssuance(before.context, request)).ct).toMatchObject(failure);
  expect((await recordIssuance(before.context, request)).ct).toMatchObject(failure);
  const after = await world.open({ ct: section(logs), archive: { url: before.archive } });
  expect((await recordIssuance(after.context, request)).ct.status).toBe('complete');
  expect(logs.map(({ requests }) => requests.length)).toEqual([1, 1, 1]);
});

test('SIGKILL with submissions pending loses none', async () => {
  const logs = await startLogs('AB');
  logs[1].intercept = stall;
  const { path } = world.configure({ ct: section(logs, { waitMs: 0, leaseMs: 1000 }) });
  const doomed = await startDaemon(path);
  const { post, get } = client(doomed.url);
  const checkIds = [(await post('/v1/checks', { names })).json.id];
  const replies = await Promise.all(
    [1, 2, 3].map(() => post('/v1/issuances', { checkIds, chain: precertificate() })),
  );
  expect(replies.map(({ status }) => status)).toEqual([202, 202, 202]);
  const places = replies.map(({ headers }) => headers.get('location')!);
  for (const place of places)
    await eventually(async () => expect((await get(place)).json.ct.scts).toHaveLength(1));
  await doomed.stop('SIGKILL');

  logs[1].intercept = undefined;
  const askedOfFirst = logs[0].requests.length;
  // The policy that counts is the one at the time of recording.
  writeFileSync(path, readFileSync(path, 'utf8').replace('"waitMs"', '"policy": {"scts": 1}, "waitMs"'));
  const heir = await startDaemon(path);
  for (const place of places)
    await eventually(async () =>
      expect((await client(heir.url).get(place)).json.ct).toMatchObject({
        status: 'complete',
        scts: [{ operator: 'A' }, { operator: 'B' }],
      }),
    );
  expect([logs[0].requests.length, (await heir.stop()).status]).toEqual([askedOfFirst, 0]);
});
