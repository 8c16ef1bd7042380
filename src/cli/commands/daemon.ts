import type { Command } from 'commander';

export function defineDaemon(_program: Command): void {}
