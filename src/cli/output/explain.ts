// A trace as a tree for the terminal.
import type { Status } from '../../dnssec/outcome.js';
import type { Trace, TracedLookup, TracedRecord, TraceStep, ZoneLink } from '../../report/trace.js';
import { paint, type Style } from '../terminal.js';

interface Branch {
  text: string;
  children: Branch[];
}

export const STATUS_STYLES: Record<Status, Style> = {
  secure: 'green',
  insecure: 'cyan',
  bogus: 'red',
  unknown: 'yellow',
};

const EFFECTS: Record<TracedRecord['effect'], [mark: string, style: Style]> = {
  authorizes: ['authorizes', 'green'],
  refuses: ['does not authorize', 'red'],
  blocks: ['blocks', 'red'],
  ignored: ['ignored', 'dim'],
};

export function explainTree({ ruleSets, remedies }: Trace): string[] {
  const drawn = new Set<string>();
  const trees = ruleSets.flatMap(({ title, lookups, reason, decided }) => [
    '',
    `  ${paint('bold', title)}: ${reason}${decided && ruleSets.length > 1 ? ', which decides' : ''}`,
    ...draw(
      lookups.map((lookup) => lookupBranch(lookup, drawn)),
      '  ',
    ),
  ]);
  const advice = remedies.flatMap(({ action, line }) => [
    '',
    `  To allow issuance, the domain's owner could ${action}:`,
    `    ${line}`,
  ]);
  return [...trees, ...advice];
}

function lookupBranch({ name, steps, records }: TracedLookup, drawn: Set<string>): Branch {
  const branches = steps.map((step, index) =>
    stepBranch(step, index === steps.length - 1 ? records : [], drawn),
  );
  return { text: `CAA ${paint('bold', name)}`, children: branches };
}

/** Zones nest from the root down. Those that were drawn before are left out, but for the one that answers. */
function stepBranch(
  { name, zones, status, outcome }: TraceStep,
  records: readonly TracedRecord[],
  drawn: Set<string>,
): Branch {
  const answer: Branch = {
    text: `${name}: ${outcome} ${badge(status)}`,
    children: records.map(recordBranch),
  };
  const fresh = zones.filter(({ zone }, index) => index === zones.length - 1 || !drawn.has(zone));
  for (const { zone } of zones) drawn.add(zone);
  return fresh.reduceRight((below, zone) => ({ text: zoneText(zone), children: [below] }), answer);
}

function zoneText({ zone, server, status, why }: ZoneLink): string {
  return `${zone}${server === undefined ? '' : ` @${server}`} ${badge(status)} ${paint('dim', why)}`;
}

function recordBranch({ text, effect, why }: TracedRecord): Branch {
  const [mark, style] = EFFECTS[effect];
  return { text: `${text}  ${paint(style, mark)}: ${why}`, children: [] };
}

function badge(status: Status): string {
  return paint(STATUS_STYLES[status], `[${status}]`);
}

function draw(branches: readonly Branch[], indent: string): string[] {
  return branches.flatMap(({ text, children }, index) => {
    const isLast = index === branches.length - 1;
    return [
      `${indent}${isLast ? '└─' : '├─'} ${text}`,
      ...draw(children, `${indent}${isLast ? '  ' : '│ '} `),
    ];
  });
}
