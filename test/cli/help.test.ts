import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { caagate, scratch } from '../support/process.js';

function* commandsBelow(command: Command, path: string): Generator<[string, Command]> {
  yield [path, command];
  for (const each of command.commands) yield* commandsBelow(each, `${path} ${each.name()}`);
}

test.each([...commandsBelow(createProgram(), 'caagate')])(
  'the help of "%s" has an example',
  (path, command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help.slice(help.indexOf('\nExample'))).toContain(`  ${path}`);
  },
);

test.each(['--version', '--help'])('%s loads no package but the argument parser', async (flag) => {
  const folder = scratch();
  writeFileSync(
    join(folder, 'hooks.mjs'),
    `export function resolve(specifier, context, next) {
      if (!/^(node:|file:|\\.|\\/|commander$)/.test(specifier)) throw new Error('loaded ' + specifier);
      return next(specifier, context);
    }`,
  );
  writeFileSync(
    join(folder, 'register.mjs'),
    `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
  );
  const env = { NODE_OPTIONS: `--import ${join(folder, 'register.mjs')}` };
  expect(await caagate([flag], { env })).toMatchObject({ status: 0, stderr: '' });
  expect((await caagate(['token'], { env })).status).toBe(0);
  expect((await caagate(['config', 'check'], { env })).stderr).toContain('loaded ');
});
