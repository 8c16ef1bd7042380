import fc from 'fast-check';

const { FUZZ_SEED, FUZZ_RUNS } = process.env;

/** Seeded and quick, unless `npm run fuzz` asks for more. A failure prints the seed that repeats it. */
export function forAll<T>(property: fc.IRawProperty<T>, runs = 300) {
  const seed = FUZZ_SEED === 'random' ? undefined : Number(FUZZ_SEED ?? 8659);
  return fc.assert(property, { seed, numRuns: Number(FUZZ_RUNS ?? runs) });
}

/** The bytes with a few flipped, inserted, removed or cut off: close enough to valid to get deep into a parser. */
export function mutationsOf(...samples: Buffer[]) {
  const edit = fc.tuple(fc.constantFrom('flip', 'set', 'insert', 'remove', 'cut'), fc.nat(), fc.nat(255));
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 }))
    .map(([sample, edits]) => {
      const bytes = [...sample];
      for (const [kind, position, value] of edits) {
        const at = position % Math.max(bytes.length, 1);
        if (kind === 'flip') bytes[at] ^= 1 << (value & 7);
        else if (kind === 'set') bytes[at] = value;
        else if (kind === 'insert') bytes.splice(at, 0, value);
        else bytes.splice(at, kind === 'cut' ? Infinity : 1);
      }
      return Buffer.from(bytes);
    });
}
