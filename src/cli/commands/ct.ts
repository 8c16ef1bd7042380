import type { Command } from 'commander';

export function defineCt(_program: Command): void {}
