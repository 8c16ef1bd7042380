export const RESOLVER_LIMITS = {
  /** Counting the lookups of name servers' addresses, and their queries. */
  queriesPerLookup: 100,
  queriesPerCheck: { base: 256, perName: 16 },
  evidenceBytesPerCheck: { base: 1 << 20, perName: 16 << 10 },
  attemptsPerQuestion: 16,
  attemptsPerAddress: 3,
  /** Bogus replies to one question, and how often one address is asked after the first. */
  rejectedRepliesPerQuestion: 6,
  attemptsPerAddressAfterRejection: 2,
  /** Names of one zone's servers that are looked up, and how deep such lookups nest. */
  serverNamesPerZone: 10,
  serverNameDepth: 5,
  addressesPerZone: 32,
} as const;
