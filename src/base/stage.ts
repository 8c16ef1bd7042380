/** Takes a task to run later, back to back with the others that are waiting. */
export type Stage = (task: () => void) => void;

/**
 * One check's code does not fit in a processor's caches. Under load, it is much cheaper to take one step for many
 * checks than all steps for each in turn. `schedule` should not wait for more than the current turn of the event loop.
 */
export function stage(schedule: (run: () => void) => void): Stage {
  let waiting: (() => void)[] = [];
  const run = (): void => {
    const tasks = waiting;
    waiting = [];
    for (const task of tasks) task();
  };
  return (task) => {
    if (waiting.push(task) === 1) schedule(run);
  };
}
