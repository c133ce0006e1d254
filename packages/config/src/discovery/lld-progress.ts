import type { LldRow } from './rows.ts';

export type Discoverable = 'item' | 'trigger' | 'graph' | 'host';

/** An LLD row, as the value of a nested rule. */
export interface NestedRuleValue {
  readonly itemid: number;
  readonly value: string;
}

/** How far one run of an LLD rule has come. A long run takes several writes. */
export class LldProgress {
  /** How many of the value's rows have been through the filter. */
  filteredCount = 0;
  /** The rows that have passed. */
  rows: LldRow[] = [];
  /** How many of those have their objects. */
  appliedCount = 0;
  seen = new Map<Discoverable, Set<number>>();
  errors = new Set<string>();
  nestedRuleValues: NestedRuleValue[] = [];

  /** Each write works on a copy, because a write that meets a conflict starts again. */
  copy(): LldProgress {
    const copy = new LldProgress();
    copy.filteredCount = this.filteredCount;
    copy.rows = [...this.rows];
    copy.appliedCount = this.appliedCount;
    copy.seen = new Map(Array.from(this.seen, ([kind, ids]) => [kind, new Set(ids)]));
    copy.errors = new Set(this.errors);
    copy.nestedRuleValues = [...this.nestedRuleValues];
    return copy;
  }
}
