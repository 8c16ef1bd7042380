// Two daemons on one PostgreSQL, under load, while a daemon is killed and the database restarts.
import { setTimeout as pause } from 'node:timers/promises';
import { afterAll, expect, test, vi } from 'vitest';
import { startPostgres } from '../support/postgres.js';
import { caagate, startDaemon } from '../support/process.js';
import { client, startWorld } from '../support/world.js';

const postgres = await startPostgres();
afterAll(() => postgres.stop());
const world = await startWorld();

test(
  'every acknowledged check is there, in one tree that verifies and replays',
  { timeout: 240_000 },
  async () => {
    const { path } = world.configure({ archive: { url: await postgres.createDatabase() } });
    const daemons = await Promise.all([startDaemon(path), startDaemon(path)]);
    const acknowledged: string[][] = [[], []];
    const statuses = new Set<number>();
    let loading = true;
    const load = Array.from({ length: 8 }, async (_, worker) => {
      for (let round = 0; loading && round < 20_000; round++) {
        const names = [`h${round}.${round % 2 ? 'yes.signed' : 'no.plain'}.com`];
        const reply = await client(daemons[worker % 2].url)
          .post('/v1/checks', { names })
          .catch(() => undefined);
        if (reply) statuses.add(reply.status);
        if (reply?.status === 200) acknowledged[worker % 2].push(reply.json.id);
        else await pause(50);
      }
    });
    const bothAdvance = () => {
      const before = acknowledged.map(({ length }) => length);
      return vi.waitUntil(
        () => acknowledged.every(({ length }, index) => length > before[index] + 50),
        60_000,
      );
    };

    await bothAdvance();
    await daemons[0].stop('SIGKILL');
    daemons[0] = await startDaemon(path);
    await bothAdvance();

    await postgres.stop();
    const away = client(daemons[1].url);
    expect((await away.post('/v1/checks', { names: ['yes.signed.com'] })).status).toBe(503);
    expect((await away.get('/readyz')).status).toBe(503);
    await postgres.start();
    await bothAdvance();
    expect((await away.get('/readyz')).status).toBe(200);

    loading = false;
    await Promise.all(load);
    await Promise.all(daemons.map((daemon) => daemon.stop()));
    expect(statuses).toEqual(new Set([200, 503]));

    const audit = (...args: string[]) => caagate(['audit', ...args, '-c', path]);
    const listed = (await audit('list', '--format', 'jsonl', '--limit', '1000000')).stdout.trim().split('\n');
    const stored = new Set(listed.map((line) => JSON.parse(line).id));
    expect(acknowledged.flat().filter((id) => !stored.has(id))).toEqual([]);
    expect((await audit('verify')).status).toBe(0);
    expect(JSON.parse((await audit('replay', '--format', 'json')).stdout)).toMatchObject({
      matched: stored.size,
      mismatched: 0,
    });
  },
);
