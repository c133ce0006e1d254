import { call } from './api.ts';
import { Signal } from './signal.ts';

const POLL_MS = 1000;

/** Each of the first two counts up when something of its kind changes on the server. */
export const changes = {
  configuration: new Signal(0),
  events: new Signal(0),
  /** Why the page may be out of date, or an empty text. */
  trouble: new Signal(''),
};

export async function lookForChanges(): Promise<void> {
  try {
    const { configuration, events } = await call<{ configuration: number; events: number }>('apiinfo.changes');
    changes.configuration.set(configuration);
    changes.events.set(events + configuration);
    changes.trouble.set('');
  } catch (error) {
    changes.trouble.set((error as Error).message);
  }
}

/** Goes on until the returned function is called. */
export function followChanges(): () => void {
  let isLooking = false;
  const timer = setInterval(() => {
    if (isLooking || document.hidden) return;
    isLooking = true;
    void lookForChanges().then(() => (isLooking = false));
  }, POLL_MS);
  return () => clearInterval(timer);
}
