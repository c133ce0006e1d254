/** Something that `tocsin doctor` has found. An error loses data or stops work now, and a warning may do so later. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  /** What is wrong, and where. */
  readonly message: string;
  /** What to do about it. */
  readonly advice: string;
}

/** The result of one of the doctor's checks. */
export interface CheckResult {
  readonly name: string;
  readonly findings: readonly Finding[];
}
