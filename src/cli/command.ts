// What the command definitions share. They import nothing heavy, so that --help and --version start at once.
import { type Command, InvalidArgumentError, Option } from 'commander';

/** The last two are what a shell reports for SIGINT and SIGPIPE: a batch that was cut short has not "all permitted". */
export const Exit = { OK: 0, FAILED: 1, USAGE: 2, UNDECIDED: 3, INTERRUPTED: 130, PIPE_CLOSED: 141 } as const;
export type ExitStatus = (typeof Exit)[keyof typeof Exit];

export interface ConfigOption {
  config?: string;
}

/** Wraps an action, which loads its own code with `import()` and returns the exit status. */
export function action<Arguments extends unknown[]>(
  run: (...args: Arguments) => Promise<ExitStatus>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => {
    process.exitCode = await run(...args);
  };
}

/** Adds a command with its --config option and the examples for its help, each without the leading "caagate". */
export function define(
  parent: Command,
  usage: string,
  description: string,
  examples: readonly string[],
): Command {
  return parent
    .command(usage)
    .description(description)
    .option('-c, --config <file>', 'the configuration, in YAML or JSON (default: $CAAGATE_CONFIG)')
    .addHelpText('after', examplesText(examples));
}

export function examplesText(examples: readonly string[]): string {
  return `\n${examples.length > 1 ? 'Examples' : 'Example'}:\n${examples.map((each) => `  caagate ${each}`).join('\n')}`;
}

/** The first choice is the default. */
export function formatOption(...choices: [string, ...string[]]): Option {
  return new Option('--format <format>', 'the output format').choices(choices).default(choices[0]);
}

/** For an option that may be given several times. */
export function collect(value: string, previous: string[] = []): string[] {
  return [...previous, value];
}

export function positiveInteger(value: string): number {
  if (!/^[1-9]\d{0,8}$/.test(value)) throw new InvalidArgumentError('It must be a whole number above zero.');
  return Number(value);
}
