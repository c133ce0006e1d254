// libxml2 prints each XPath error, besides returning it, so one bad item would write to the log for each of its values.
// It has no setting for this, and keeps the `console.error` that it finds when it loads. So import this file before it.

/* oxlint-disable no-console */
let isMuted = false;
const printError = console.error.bind(console);
console.error = (...parts: unknown[]) => {
  if (!isMuted) printError(...parts);
};

/** Drops what libxml2 prints during `work`, which must be synchronous. */
export function muted<T>(work: () => T): T {
  isMuted = true;
  try {
    return work();
  } finally {
    isMuted = false;
  }
}
