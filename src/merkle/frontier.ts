import { malformed } from '../base/errors.js';
import { HASH_BYTES, joinSubtrees, nodeHash, splitHashes, type TreeHead } from './hash.js';
import { subtreesOf } from './shape.js';

/** The right edge of a tree: one hash for each set bit of its size, which is all that appending needs. */
export class Frontier {
  private leaves = 0n;
  private roots: Buffer[] = [];

  static fromBytes(size: bigint, bytes: Buffer): Frontier {
    if (size < 0n || bytes.length !== subtreesOf({ start: 0n, end: size }).length * HASH_BYTES)
      throw malformed(`${bytes.length} bytes are not the frontier of a tree of size ${size}`);
    const frontier = new Frontier();
    frontier.leaves = size;
    frontier.roots = splitHashes(bytes);
    return frontier;
  }

  get size(): bigint {
    return this.leaves;
  }

  /** Adds a leaf hash, and returns the root of each perfect subtree that it completes, from level 0 upward. */
  append(leafHash: Buffer): Buffer[] {
    const completed = [leafHash];
    let top = leafHash;
    for (let bits = this.leaves++; (bits & 1n) === 1n; bits >>= 1n) {
      top = nodeHash(this.roots.pop()!, top);
      completed.push(top);
    }
    this.roots.push(top);
    return completed;
  }

  head(): TreeHead {
    return { size: this.leaves, root: joinSubtrees(this.roots) };
  }

  toBytes(): Buffer {
    return Buffer.concat(this.roots);
  }
}
