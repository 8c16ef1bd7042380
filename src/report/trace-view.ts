// A trace, drawn as a line of links from the root down to the records.
import { decisionOf } from '../policy/verdict.js';
import { lines, type Markup, markup } from './markup.js';
import { badge } from './page.js';
import type { Trace, TracedLookup, TracedRecord, TracedRuleSet, TraceStep, ZoneLink } from './trace.js';

const EFFECTS: Record<TracedRecord['effect'], string> = {
  authorizes: 'Authorizes',
  refuses: 'Does not authorize',
  blocks: 'Blocks',
  ignored: 'Ignored',
};

export function traceView({ ruleSets, remedies }: Trace): Markup {
  const advice = remedies.map(
    ({ action, line }) =>
      markup`<p class="soft">To allow issuance, the domain's owner could ${action}:</p><pre>${lines([line])}</pre>`,
  );
  return markup`${ruleSets.length > 0 && markup`<div class="rules">${ruleSets.map(ruleSetView)}</div>`}${advice}`;
}

function ruleSetView({ title, lookups, reason, decided }: TracedRuleSet): Markup {
  const tone = decisionOf(reason);
  const drawn = new Set<string>();
  return markup`<div class="rule ${tone}${decided && ' decided'}">
<h3 class="title">${title} ${badge(tone, reason)}${decided && markup` <span class="soft">this rule decided</span>`}</h3>
${lookups.map((lookup) => lookupView(lookup, drawn))}</div>`;
}

function lookupView({ name, steps, records }: TracedLookup, drawn: Set<string>): Markup {
  const items = steps.map((step, index) => {
    // The zones above the one that answers are drawn once for each rule set.
    const fresh = step.zones.filter(({ zone }, at) => at === step.zones.length - 1 || !drawn.has(zone));
    for (const { zone } of step.zones) drawn.add(zone);
    return [fresh.map(zoneView), answerView(step, index === steps.length - 1 ? records : [])];
  });
  return markup`<h4>Looking up <b>${name}</b></h4><ol class="way">${items}</ol>\n`;
}

function zoneView({ zone, status, why, server }: ZoneLink): Markup {
  return markup`<li class="${status}"><b>${zone === '.' ? 'The root' : zone}</b> <span class="soft">zone</span> ${badge(status)}
<div class="soft">${why}${server && ` · asked at ${server}`}</div></li>\n`;
}

function answerView({ name, status, outcome }: TraceStep, records: readonly TracedRecord[]): Markup {
  return markup`<li class="answer ${status}"><b>${name}</b> ${badge(status)}
<div>${outcome}</div>${records.map(recordView)}</li>\n`;
}

function recordView({ text, effect, why }: TracedRecord): Markup {
  return markup`<div class="record ${effect}"><code>${text}</code><div class="soft"><b>${EFFECTS[effect]}:</b> ${why}</div></div>`;
}
