/** The text is not a condition. */
export class ConditionError extends Error {
  constructor(
    readonly reason: string,
    readonly position: number,
  ) {
    super(`${reason} (at character ${position + 1})`);
  }
}

/** What Python would raise. */
export class PythonError extends Error {}

/** Unlike any other, this is not caught by `alert_series`. */
export class OverBudget extends PythonError {}
