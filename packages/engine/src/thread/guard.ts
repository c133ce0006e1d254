import { ThreadShare } from '../slow-path/time-budget.ts';
import type { Ban } from '../suspects.ts';
import type { CurrentWork, WorkKind } from './current-work.ts';

/** What keeps one item or trigger from holding up an engine thread. A simulation has none, and does all work at once. */
export class ThreadGuard {
  readonly share = new ThreadShare();
  bans: readonly Ban[] = [];

  constructor(readonly currentWork: CurrentWork) {}

  isBanned(kind: WorkKind, id: number): boolean {
    return (
      this.bans.length > 0 &&
      this.bans.some((ban) => ban.kind === kind && ban.id === id && ban.until > Date.now() / 1000)
    );
  }
}
