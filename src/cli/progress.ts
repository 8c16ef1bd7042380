const REDRAW_MS = 100;
const BAR_WIDTH = 24;

/** One line on standard error, drawn only on a terminal. */
export class Progress {
  private readonly started = Date.now();
  private drawnAt = 0;
  private line = '';

  /** `total` may be set later, and stays undefined where it cannot be known. */
  constructor(
    private readonly label: string,
    public total?: number,
  ) {}

  tick(done: number): void {
    const now = Date.now();
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    if (this.line !== '' && now - this.drawnAt < REDRAW_MS) return;
    const count = (value: number): string => Math.round(value).toLocaleString('en-US');
    const filled = this.total ? Math.min(Math.round((done / this.total) * BAR_WIDTH), BAR_WIDTH) : 0;
    const extent = this.total
      ? `[${'#'.repeat(filled)}${'-'.repeat(BAR_WIDTH - filled)}] ${count(done)}/${count(this.total)}`
      : count(done);
    const rate = now - this.started >= 1000 ? `, ${count((done * 1000) / (now - this.started))}/s` : '';
    this.line = `${this.label} ${extent}${rate}`.slice(0, (process.stderr.columns || 80) - 1);
    this.drawnAt = now;
    // The cursor goes back, so that a program further down a pipe writes over the bar and not after it.
    process.stderr.write(`\r${this.line}\x1b[K\r`);
  }

  clear(): void {
    if (this.line !== '') process.stderr.write('\r\x1b[K');
    this.line = '';
  }
}
