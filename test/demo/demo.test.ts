import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { caagate, scratch } from '../support/process.js';

test('the demo tells its whole story, whatever is configured, and leaves an archive that replays', async () => {
  const env = { CAAGATE_CONFIG: '/no/such/file', TMPDIR: scratch() };
  const { status, stdout, stderr } = await caagate(['demo'], { env });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout.match(/^[A-Z]+ \S+ \(.*\)$/gm)).toEqual([
    'PERMIT www.example.com (authorized)',
    'DENY shop.example.com (not-authorized)',
    'PERMIT www.example.org (authorized)',
    'DENY mail.example.org (not-authorized)',
    'INDETERMINATE shop.example.com (dnssec-bogus)',
  ]);
  expect(stdout.match(/Inclusion proof from .*: included/g)).toHaveLength(2);
  const archive = /The archive is (\S+)\. /.exec(stdout)![1];
  expect(existsSync(archive)).toBe(true);
  const replay = await caagate(['audit', 'replay', '--archive', archive, '--format', 'json']);
  expect(JSON.parse(replay.stdout)).toMatchObject({ matched: 5, mismatched: 0, proven: 4 });
});

test('the demo writes over nothing', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'root.pem'), 'a real one');
  expect((await caagate(['demo', '--folder', folder])).status).toBe(2);
  expect(readdirSync(folder)).toEqual(['root.pem']);
});
