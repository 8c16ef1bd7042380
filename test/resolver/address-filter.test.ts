// No socket is opened here: the addresses meet only a fake transport.
import { expect, test } from 'vitest';
import { addressFilter } from '../../src/resolver/address-filter.js';
import { CAA, rig } from './rig.js';

async function isQueried(address: string, glue: boolean, allowed: string[] = []) {
  const { lookup, network } = rig(
    [
      { name: 'net' },
      { name: 'host.net', records: `ns ${address.includes(':') ? 'AAAA' : 'A'} ${address}` },
      { name: 'com' },
      { name: 'a.com', records: `@ CAA ${CAA}`, servers: [glue ? address : 'ns.host.net.'] },
    ],
    { allowAddresses: ['127.53.0.0/16', ...allowed] },
  );
  const result = await lookup('a.com');
  const queried = network.queries.some(({ server }) => !server.startsWith('127.53.'));
  expect(result).toMatchObject(
    queried
      ? { kind: 'answer' }
      : { failure: { detail: expect.stringContaining('is not a public address') } },
  );
  return queried;
}

const special = `0.0.0.0 10.1.2.3 100.64.0.1 100.127.255.255 127.0.0.1 127.54.0.1 169.254.0.1 172.16.0.1 172.31.255.255
  192.0.0.8 192.0.2.1 192.88.99.1 192.168.1.1 198.19.0.1 198.51.100.1 203.0.113.1 224.0.0.1 255.255.255.255
  :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 100::1 2001::1 2001:db8::1 2002:a00:1::1 3fff::1 fc00::1 fe80::1 ff02::1`;

test.each(special.split(/\s+/))('%s is never queried, from glue or from a lookup', async (address) => {
  expect([await isQueried(address, true), await isQueried(address, false)]).toEqual([false, false]);
});

test.each([
  '9.255.255.255',
  '100.128.0.0',
  '172.32.0.0',
  '198.20.0.0',
  '223.255.255.255',
  '2001:200::1',
  '2600::1',
])('%s is public', async (address) => expect(await isQueried(address, true)).toBe(true));

test.each([
  ['10.1.2.3', '10.1.2.3', true],
  ['10.1.2.3', '10.1.0.0/22', true],
  ['10.1.4.3', '10.1.0.0/22', false],
  ['fd00::53', 'fd00::/8', true],
  ['::ffff:10.1.2.3', '10.0.0.0/8', false],
])('%s with %s allowed: %s', async (address, range, expected) => {
  expect(await isQueried(address, true, [range])).toBe(expected);
});

test('root hints pass through the filter too', async () => {
  const { ask, network } = rig([], { allowAddresses: [] });
  expect([await ask('com'), network.queries]).toEqual(['lookup-failed no-answer', []]);
});

test.each(['', 'example.com', '10.0.0.0/33', '10.0.0.0/', '::/129'])('the range "%s" is refused', (range) => {
  expect(() => addressFilter([range])).toThrow(/not an address or a range/);
});
