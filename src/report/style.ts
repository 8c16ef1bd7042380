import { markup } from './markup.js';

/** A status is always a word too, so that nothing rests on colour alone. */
export const STYLE = markup`
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --well: #f5f6f8; --line: #dde1e7; --ink: #1a202b; --soft: #596374; --link: #1d57c4;
  --good: #13703a; --good-wash: #e4f5ea; --bad: #b7202a; --bad-wash: #fdeaea;
  --warn: #865700; --warn-wash: #fdf2d4; --plain: #46607e; --plain-wash: #e9eff6;
  --tone: var(--soft); --wash: var(--well);
  --mono: ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0f1319; --card: #181d26; --well: #11161d; --line: #2d3542; --ink: #e5e9f0; --soft: #9aa5b6; --link: #85b1ff;
    --good: #63d38e; --good-wash: #13301f; --bad: #ff8f8f; --bad-wash: #3b191c;
    --warn: #f0c25c; --warn-wash: #352a10; --plain: #a2bad6; --plain-wash: #202c3b;
  }
}
.permit, .secure, .authorizes { --tone: var(--good); --wash: var(--good-wash); }
.deny, .bogus, .refuses, .blocks { --tone: var(--bad); --wash: var(--bad-wash); }
.indeterminate, .unknown { --tone: var(--warn); --wash: var(--warn-wash); }
.insecure { --tone: var(--plain); --wash: var(--plain-wash); }
.ignored { --tone: var(--soft); --wash: var(--well); }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 66rem; padding: 0 1.25rem 2rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif; overflow-wrap: anywhere; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
code, pre { font: 0.86em/1.5 var(--mono); }
pre { margin: 0.5rem 0; padding: 0.6rem 0.8rem; border-radius: 6px; background: var(--well); white-space: pre-wrap; }
h1, h2, h3, h4 { margin: 0; line-height: 1.3; break-after: avoid; }
h1 { font-size: 1.6rem; }
h2 { font-size: 1.1rem; }
h3 { font-size: 0.95rem; }
h4 { margin-top: 0.8rem; font-size: 0.9rem; font-weight: 400; color: var(--soft); }
h4 b { color: var(--ink); }
p { margin: 0.5rem 0; }
header { display: flex; flex-wrap: wrap; gap: 0.3rem 1.2rem; align-items: baseline; padding: 1rem 0; color: var(--soft); }
header b { color: var(--ink); font-size: 1.1rem; }
nav { display: flex; gap: 1.2rem; margin-left: auto; }
footer, .soft { color: var(--soft); font-size: 0.87rem; font-weight: 400; }
section { margin-bottom: 1rem; padding: 1.1rem 1.3rem; border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
section.verdict { border-top: 4px solid var(--tone); }
.title { display: flex; flex-wrap: wrap; gap: 0.3rem 0.6rem; align-items: center; }
.badge { display: inline-block; padding: 0.05rem 0.55rem; border-radius: 1rem; background: var(--wash); color: var(--tone);
  font-size: 0.78rem; font-weight: 600; white-space: nowrap; }
h1 .badge { padding: 0.2rem 0.8rem; font-size: 0.95rem; letter-spacing: 0.04em; text-transform: uppercase; }
.notice { margin: 0.8rem 0 0; padding: 0.5rem 0.8rem; border-radius: 6px; background: var(--wash); font-size: 0.9rem; }
.notice b { color: var(--tone); }
.notice + .notice { margin-top: 0.4rem; }
dl { display: flex; flex-wrap: wrap; gap: 0.6rem 2rem; margin: 0.9rem 0 0; }
dt, th, label { color: var(--soft); font-size: 0.78rem; font-weight: 400; }
dd { margin: 0; font-size: 0.92rem; }
.rules { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); gap: 0.8rem; margin-top: 0.8rem; }
.rule { padding: 0.8rem 1rem; border: 1px solid var(--line); border-radius: 8px; }
.rule.decided { border-color: var(--tone); }
.way { margin: 0.4rem 0 0; padding: 0; list-style: none; }
.way > li { position: relative; padding: 0 0 0.55rem 1.5rem; break-inside: avoid; }
.way > li::before { content: ""; position: absolute; z-index: 1; left: 0; top: 0.36rem; width: 0.75rem; height: 0.75rem;
  box-sizing: border-box; border: 2px solid var(--tone); border-radius: 50%; background: var(--tone); }
.way > .insecure::before, .way > .unknown::before { background: var(--card); }
.way > .answer::before { border-radius: 2px; }
.way > li:not(:last-child)::after { content: ""; position: absolute; left: 0.31rem; top: 1rem; bottom: -0.45rem; border-left: 2px solid var(--tone); }
.way > .insecure:not(:last-child)::after, .way > .answer:not(:last-child)::after { border-left-style: dotted; }
.way > li:last-child { padding-bottom: 0; }
.record { margin-top: 0.35rem; padding: 0.35rem 0.6rem; border-radius: 6px; background: var(--wash); }
.record b { color: var(--tone); }
details { border-top: 1px solid var(--line); }
details:first-of-type { margin-top: 0.6rem; }
summary { padding: 0.4rem 0; cursor: pointer; }
.wide { overflow-x: auto; }
table { width: 100%; margin-top: 0.5rem; border-collapse: collapse; font-size: 0.9rem; }
th, td { padding: 0.45rem 0.9rem 0.45rem 0; text-align: left; vertical-align: top; }
th, .tight { white-space: nowrap; }
td { min-width: 6rem; border-top: 1px solid var(--line); }
td.name { width: 30%; min-width: 11rem; }
.tight { width: 1%; }
td p { margin: 0 0 0.2rem; }
tr, .record, .notice { break-inside: avoid; }
.totals { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); gap: 0.7rem; }
.totals div { padding: 0.6rem 0.9rem; border-radius: 8px; background: var(--wash); }
.totals dd { color: var(--tone); font-size: 1.6rem; font-weight: 600; line-height: 1.2; }
svg { display: block; width: 100%; height: 7rem; margin-top: 1rem; border-bottom: 1px solid var(--line); }
rect { fill: var(--tone); }
rect.permit { fill-opacity: 0.4; }
.axis { display: flex; gap: 1rem; justify-content: space-between; }
form { display: flex; flex-wrap: wrap; gap: 0.6rem; align-items: end; margin-top: 0.8rem; }
label { display: grid; gap: 0.15rem; }
label.grow { flex: 1 1 13rem; }
label.tick { display: flex; align-items: center; height: 2.3rem; }
input, select, button { height: 2.3rem; padding: 0 0.6rem; border: 1px solid var(--line); border-radius: 6px;
  background: var(--card); color: var(--ink); font: inherit; font-size: 0.92rem; }
button { padding: 0 1.1rem; border: 0; background: var(--link); color: var(--card); font-weight: 600; cursor: pointer; }
@media print {
  body { max-width: none; padding: 0; background: none; font-size: 10pt; print-color-adjust: exact; }
  html { font-size: 10.5pt; }
  nav, form { display: none; }
  section { padding: 0.8rem 0; border-width: 1px 0 0; border-radius: 0; }
  .wide { overflow: visible; }
  details::details-content { content-visibility: visible; }
  summary { list-style: none; break-after: avoid; }
}
`;
