// The name servers, in a process of their own: distinct domains under an opt-out com, as most of the internet is.
import { serveTree } from '../dist/demo/dns/serve.js';
import { DnsTree } from '../dist/demo/dns/tree.js';

const zones = Array.from({ length: Number(process.argv[2]) }, (_, n) => {
  const issuer = { 0: 'ca.example', 7: 'other.example' }[n % 14];
  return {
    name: `site${n}.com`,
    signed: n % 10 === 0,
    records: `www TXT x\n${issuer ? `@ CAA 0 issue "${issuer}"` : ''}`,
  };
});
const tree = new DnsTree([{ name: 'com', signed: { nsec3: { iterations: 0, optOut: true } } }, ...zones]);
tree.zone('com');

// Building and signing a zone costs far more than checking it, so each reply is made once, ahead of the measurement.
const replies = new Map();
const deliveries = tree.deliveries.bind(tree);
tree.deliveries = (server, query, transport) => {
  const key = `${server} ${transport} ${query.toString('latin1', 2)}`;
  if (!replies.has(key)) replies.set(key, deliveries(server, query, transport)[0].bytes);
  const bytes = Buffer.from(replies.get(key));
  query.copy(bytes, 0, 0, 2);
  return [{ bytes, delayMs: 0 }];
};

const { addressMap } = await serveTree(tree);
process.send({ rootHints: tree.rootHints, trustAnchors: tree.trustAnchors, addressMap });
process.on('disconnect', () => process.exit());
