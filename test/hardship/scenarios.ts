import { ALERTS } from './alerts.ts';
import { CONFIGURATION } from './configuration.ts';
import { ITEMS } from './items.ts';
import { LISTENERS } from './listeners.ts';
import { REQUESTS } from './requests.ts';

/**
 * Inputs that must not hold up anybody else, by kind. A scenario is `{ name, prepare?, run }`. `prepare(server)` is not
 * observed, and its result is passed on to `run(server, prepared)`, which brings the input and asserts what becomes of
 * it. The tests check that no alert is lost meanwhile, and the benchmark shows how late the alerts are.
 * A scenario with `isCostly` is tested only before a release. One with `isLong` takes minutes on a busy machine, so only
 * the benchmark runs it.
 */
export const SCENARIOS = {
  items: ITEMS,
  requests: REQUESTS,
  configuration: CONFIGURATION,
  listeners: LISTENERS,
  alerts: ALERTS,
};
