import { DAY, HOUR } from '../base/clock.js';
import { plural } from '../base/text.js';
import type { Decision } from '../policy/verdict.js';
import { type Content, markup } from './markup.js';
import { moment } from './page.js';

type Counts = Record<Decision, number>;

const MOST_BARS = 72;
const FEWEST_SLOTS = 12;
const HEIGHT = 100;
/** So that one denial among thousands of permits still shows. */
const LEAST_HEIGHT = 1.5;

/** Checks over time, as stacked bars. A single bar would say nothing that the totals do not. */
export function chartOf(hours: ReadonlyMap<number, Counts>): Content {
  if (hours.size < 2) return undefined;
  const times = [...hours.keys()].sort((a, b) => a - b);
  const [first, last] = [times[0]!, times.at(-1)!];
  const days = Math.floor(last / DAY) - Math.floor(first / DAY) + 1;
  const isHourly = last - first < MOST_BARS * HOUR;
  const step = isHourly ? HOUR : Math.ceil(days / MOST_BARS) * DAY;
  const start = isHourly ? first : first - (first % DAY);
  const bars = Array.from({ length: Math.floor((last - start) / step) + 1 }, () => ({
    permit: 0,
    indeterminate: 0,
    deny: 0,
  }));
  const stacked = ['permit', 'indeterminate', 'deny'] as const;
  for (const [time, counts] of hours)
    for (const decision of stacked) bars[Math.floor((time - start) / step)]![decision] += counts[decision];

  const peak = Math.max(...bars.map(({ permit, indeterminate, deny }) => permit + indeterminate + deny));
  const label = (time: number): string => moment(time).slice(0, isHourly ? 16 : 10);
  const width = Math.min(0.8, bars.length / FEWEST_SLOTS);
  const shapes = bars.map((counts, index) => {
    let top = HEIGHT;
    const parts = stacked.map((decision) => {
      if (counts[decision] === 0) return undefined;
      const height = Math.max((counts[decision] / peak) * (HEIGHT - 2 * LEAST_HEIGHT), LEAST_HEIGHT);
      top -= height;
      return markup`<rect class="${decision}" x="${(index + (1 - width) / 2).toFixed(2)}" y="${top.toFixed(2)}" width="${width.toFixed(2)}" height="${height.toFixed(2)}"/>`;
    });
    return markup`<g><title>${label(start + index * step)}: ${counts.permit} permitted, ${counts.deny} denied, ${counts.indeterminate} undecided</title>${parts}</g>\n`;
  });
  const unit = isHourly ? '1 hour' : plural(step / DAY, 'day');
  return markup`<svg role="img" aria-label="Checks over time" viewBox="0 0 ${bars.length} ${HEIGHT}" preserveAspectRatio="none">${shapes}</svg>
<div class="axis soft"><span>${label(start)}</span><span>Each bar is ${unit}; the tallest is ${plural(peak, 'check')}</span><span>${label(last)}</span></div>`;
}
