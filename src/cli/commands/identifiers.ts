import type { Command } from 'commander';

export function defineIdentifiers(_program: Command): void {}
